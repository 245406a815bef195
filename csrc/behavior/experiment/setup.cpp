#include "behavior/experiment/setup.hpp"

#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"
#include "behavior/experiment/bands.hpp"
#include "behavior/experiment/baselines.hpp"
#include "behavior/experiment/work.hpp"

namespace dissipa {

Setup survey(const Source& source, const PlantOptions& options, bool pulses) {
  constexpr Index kFewestSamples = 48;
  // A minute at most. Many channels usually mean many modes, which the search would not get
  // through.
  const double most_overwork = source.channels() <= 4 ? 5 : 1;
  const double overwork =
      usual_work(real(source.samples()), source.inputs(), source.outputs()) / kSearchWork;
  if (source.record() == nullptr || source.samples() < kFewestSamples || overwork > most_overwork)
    return {};
  Setup setup{trials_of(*source.record(), source.scales())};
  if (2 * samples_of(setup.trials) < source.samples()) return {};
  setup.input_errors = silence_between_hits(setup.trials);
  setup.hits = setup.input_errors.any();
  if (!setup.hits && !pulses) setup.glitches = remove_input_glitches(setup.trials);
  if (!setup.hits) setup.spikes = remove_spikes(setup.trials);
  // An input that keeps moving shows the plant from any state, so it needs no assumption.
  setup.rest = options.rest != false && (start_quietly(setup.trials) ||
                                         (options.rest == true && !keep_moving(setup.trials)));
  if (setup.rest && !setup.hits) setup.input_errors = settle_first_samples(setup.trials);
  const bool needed = setup.rest || options.reference != nullptr;
  if (!needed && options.depth > 0) return {};
  run_both([&] { setup.top = top_of_excitation(setup.trials, setup.rest); },
           [&] { setup.period = period_of(setup.trials); });
  setup.overwork = needed ? 0 : overwork;
  return setup;
}

}  // namespace dissipa
