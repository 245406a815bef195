// What lies behind a result's handle.
#pragma once

#include <utility>
#include <vector>

#include "capi/system.hpp"
#include "classical/margins.hpp"

struct dissipa_result {
  dissipa::capi::Kind<0xD155A002> kind;
  dissipa::Reported main;
  dissipa::Verdict stable, holds;
  dissipa::capi::NoteLines warnings, assumptions;
  std::vector<std::pair<std::int32_t, dissipa::Reported>> figures{};
  std::vector<dissipa::Reported> curve{};
};

namespace dissipa::capi {

std::int32_t code_of(Verdict verdict);
dissipa_result result_of(const dissipa_system& system, const Answer& answer);

}  // namespace dissipa::capi
