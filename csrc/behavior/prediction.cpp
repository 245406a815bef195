#include "behavior/prediction.hpp"

#include "behavior/prediction_error/residuals.hpp"
#include "model/realization.hpp"

namespace dissipa {

Result<Matrix> predicted_output(const System& plant, const Record& record) {
  if (auto failure = check(plant, "the plant")) return *failure;
  if (plant.inputs() != record.inputs() || plant.outputs() != record.outputs()) {
    return model_error(
        "The plant and the record differ in their inputs or outputs. Give the plant's own record.");
  }
  const Vector input_units = record.units().head(plant.inputs());
  const Vector output_units = record.units().tail(plant.outputs());
  const System scaled = in_series(in_series(static_gain(input_units.asDiagonal()), plant),
                                  static_gain(output_units.cwiseInverse().asDiagonal()));
  std::vector<Stretch> stretches = record.stretches(kLongestPiece);
  while (!stretches.empty() && stretches.back().experiment > 0) stretches.pop_back();
  const Pieces pieces(record, stretches, Vector::Ones(record.channels()));
  const Innovations model = simulator(Innovations(with_scaled_states(scaled)), pieces);
  const Residuals residuals(model, pieces);
  Matrix predicted(plant.outputs(), pieces.samples());
  for (Index k = 0; k < pieces.count(); ++k) {
    predicted.middleCols(stretches[k].start, stretches[k].length) =
        output_units.asDiagonal() *
        (record.read(stretches[k]).bottomRows(plant.outputs()) - residuals.of(k, false).errors);
  }
  return predicted;
}

}  // namespace dissipa
