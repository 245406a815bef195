// The structure of a noisy record's model: order, dead time, feedthrough and noise model.
// Subspace methods give the starts, the likelihood refines them, and Schwarz's criterion decides.
#pragma once

#include "behavior/experiment/regression.hpp"
#include "behavior/prediction_error/residuals.hpp"

namespace dissipa {

// The most that the regressions allow: delays to try, and inputs that may pass straight through.
struct Latitude {
  std::vector<Index> delays;
  std::vector<bool> feedthrough;
  Index lowest_order, highest_order;

  std::vector<Band> unexcited;
  bool keep_feedthrough;
  std::optional<bool> stable;  // As the user says.
  bool open_loop;
};

// The starts are ranked on `sample`, which may be a small part of the record.
Fit search_structure(const Summary& summary, const Vector& scales, const Regression& regression,
                     const Latitude& latitude, const Pieces& sample, const Pieces& pieces);

}  // namespace dissipa
