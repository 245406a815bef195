#include "behavior/prediction_error/innovations.hpp"

#include <algorithm>

#include "model/modes.hpp"

namespace dissipa {

Eigen::ArrayX<bool> resonates_in(const std::vector<Band>& bands, const ComplexVector& poles) {
  return poles.array().unaryExpr([&](Complex pole) {
    const double frequency = std::abs(std::arg(pole));
    return std::abs(pole) > 0.95 && frequency > 1e-3 && in_bands(bands, frequency);
  });
}

Innovations::Innovations(System system)
    : plant(std::move(system)),
      delays(plant.inputs(), 0),
      feedthrough(plant.inputs(), true),
      gain(Matrix::Zero(plant.order(), plant.outputs())),
      filter(plant.outputs(), 0),
      whitening(identity(plant.outputs())) {}

Index Innovations::free_parameters() const {
  const Index outputs = plant.outputs();
  return plant.order() * (plant.inputs() + outputs * (has_gain ? 2 : 1)) + filter.size() +
         outputs * std::count(feedthrough.begin(), feedthrough.end(), true);
}

System Innovations::predictor() const {
  const Index order = plant.order();
  const Index outputs = plant.outputs();
  const Index memory = filter.cols();
  const Matrix r_from_state = side_by_side(-plant.c, Matrix::Zero(outputs, memory));
  const Matrix r_from_data = side_by_side(-plant.d, identity(outputs));
  const Matrix r_to_state = stacked(gain, Matrix::Identity(memory, outputs));

  System whole{times(r_to_state, r_from_state), times(r_to_state, r_from_data),
               times(whitening, side_by_side(-plant.c, -filter)), times(whitening, r_from_data)};
  whole.a.topLeftCorner(order, order) += plant.a;
  whole.b.topLeftCorner(order, plant.inputs()) += plant.b;
  for (Index i = outputs; i < memory; ++i) whole.a(order + i, order + i - outputs) = 1;
  return whole;
}

System Innovations::joint() const {
  const Matrix colouring = solve(whitening, identity(plant.outputs()));
  return {plant.a, side_by_side(plant.b, times(gain, colouring)), plant.c,
          side_by_side(plant.d, colouring)};
}

Innovations Innovations::in_state(const View& left, const View& right) const {
  Innovations changed = *this;
  changed.plant = projected(plant, left, right);
  changed.gain = times(left, gain);
  return changed;
}

bool Innovations::predicts(Index samples) const {
  // Without a gain, a pole that noise has pushed just past the circle must not stop the fit.
  const double slack = has_gain ? 1e-9 : 3 / real(std::max<Index>(samples, 30));
  const ComplexVector poles = eigenvalues(plant.a - times(gain, plant.c));
  return largest(poles.cwiseAbs()) <= 1 + slack && !resonates_in(calm, poles).any();
}

void Innovations::stabilize(Index samples) {
  if (predicts(samples)) return;
  const Matrix seen = times(whitening, plant.c);
  const double disturbance = 1e-10 / std::max(seen.squaredNorm(), 1e-200);
  const Matrix mirroring =
      observer_gain(plant.a - times(gain, plant.c), seen, disturbance * identity(plant.order()));
  gain += times(mirroring, whitening);
  has_gain = true;
}

}  // namespace dissipa
