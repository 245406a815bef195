#include "behavior/evidence/measured_response.hpp"

#include "base/interrupt.hpp"
#include "behavior/evidence/ratios.hpp"
#include "behavior/experiment/reference.hpp"
#include "behavior/experiment/trials.hpp"

namespace dissipa {
namespace {

measured::Signals signals_of(const Record& record, const Record& source) {
  const Trials trials = trials_of(record, Vector::Ones(record.channels()));
  const Trials drives = trials_of(source, Vector::Ones(source.channels()));
  measured::Signals signals{
      record.inputs(), record.outputs(), source.inputs(), longest_of(trials), {}, {}};
  Vector squares = Vector::Zero(record.channels() + signals.drives);
  for (std::size_t e = 0; e < trials.size(); ++e) {
    Matrix& frames = signals.experiments.emplace_back(
        side_by_side(side_by_side(trials[e].u, trials[e].y), drives[e].u).transpose());
    frames.colwise() -= Vector(frames.rowwise().mean());
    squares += frames.rowwise().squaredNorm();
  }
  const Vector sizes =
      (squares.array() > 0).select((squares / real(samples_of(trials))).cwiseSqrt(), 1.0);
  for (Matrix& frames : signals.experiments) frames.array().colwise() /= sizes.array();
  signals.units = record.units().cwiseProduct(sizes.head(record.channels()));
  return signals;
}

}  // namespace

Result<std::vector<MeasuredLine>> measured_response(const Record& record, const Record* reference,
                                                    bool rest) {
  if (reference != nullptr) {
    if (auto failure = check_reference(&record, *reference)) return *failure;
  }
  const measured::Signals signals = signals_of(record, reference != nullptr ? *reference : record);
  const auto experiments = static_cast<Index>(signals.experiments.size());
  std::vector<MeasuredLine> lines;
  if (rest && experiments >= signals.inputs) lines = measured::transient_response(signals);
  if (lines.empty() && experiments > 0) lines = measured::local_response(signals);
  if (interrupted()) return interruption();
  if (!lines.empty()) return lines;
  return data_error(
      "The record shows no frequency response without a model: its input excites too few "
      "frequencies, or none that can be told from a transient. %s",
      rest ? "Record until the input has settled, with one experiment for each input, or record "
             "longer with noise, a PRBS or a multisine."
           : "If it is a step, a pulse or a hit from equilibrium, say so with rest=True (--rest). "
             "Otherwise record longer, with noise, a PRBS or a multisine.");
}

}  // namespace dissipa
