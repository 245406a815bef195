#include "behavior/prediction_error/search.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "base/interrupt.hpp"
#include "behavior/prediction_error/refinement.hpp"
#include "behavior/prediction_error/subspace.hpp"
#include "behavior/prediction_error/unexcited.hpp"
#include "model/modes.hpp"
#include "model/realization.hpp"

namespace dissipa {
namespace {

// Floating-point operations after which no further structure is tried. Counting them rather than
// seconds keeps the answer the same on every machine.
constexpr double kBudget = 2.5e10;

Index total(const std::vector<Index>& delays) {
  return std::accumulate(delays.begin(), delays.end(), Index{0});
}

// The subspace starts for one choice of delays.
class Starts {
 public:
  Starts(const Summary& summary, const Vector& scales, const Regression& regression,
         const Innovations& structure, Index lowest_order)
      : structure_(structure),
        noise_(regression.covariance.diagonal().cwiseSqrt().cwiseMax(
            1e-5 * std::sqrt(largest(regression.covariance)))),
        depth_(summary.depth - longest_of(structure.delays)),
        free_depth_(std::min(depth_, std::max({2 * regression.past, Index{32}, lowest_order + 1}))),
        free_(
            summary,
            stacked(scales.head(summary.inputs), scales.tail(summary.outputs).cwiseProduct(noise_)),
            structure.delays, free_depth_),
        states_(summary, scales, structure,
                std::min(depth_ - 1, std::max({regression.past + depth_ - summary.depth + 2,
                                               Index{8}, lowest_order})),
                0.3 * noise_.minCoeff() / std::sqrt(static_cast<double>(summary.windows))) {}

  std::vector<Innovations> of_order(Index order) {
    std::vector<Innovations> starts;
    if (order <= states_.most_states()) starts.push_back(states_.realize(order));
    if (order > 0 && order <= (free_depth_ - 1) * noise_.size()) {
      Innovations model = structure_;
      model.plant = free_.realize(order);
      model.plant.c = noise_.asDiagonal() * model.plant.c;
      model.plant.d = noise_.asDiagonal() * model.plant.d;
      model.gain = Matrix::Zero(order, noise_.size());
      starts.push_back(model);
    }
    return starts;
  }

 private:
  Innovations structure_;
  Vector noise_;
  Index depth_, free_depth_;
  FreeResponses free_;
  PredictorStates states_;
};

// Balanced truncations: one judges states by what the input does to them, and so drops those of
// the noise; the other judges them by their use to the predictor.
std::vector<Innovations> truncations(const Innovations& model, Index order) {
  std::vector<Innovations> smaller;
  System predictor = model.joint();
  predictor.a -= times(model.gain, predictor.c);
  for (System judge : {model.plant, predictor}) {
    judge.a /= std::max(1.0, 1.0005 * spectral_radius(judge.a));
    judge.c = times(model.whitening, judge.c);
    const Balancing change = balancing(judge, 1e-14);
    smaller.push_back(model.in_state(change.left.topRows(order), change.right.leftCols(order)));
    if (!model.has_gain) break;
  }
  return smaller;
}

Innovations without_slow_modes(const Innovations& model) {
  const Schur schur = real_schur(model.plant.a);
  const Eigen::ArrayX<bool> kept = (schur_eigenvalues(schur.form).array() - 1).abs() > 0.06;
  const Modes modes = modes_of(spectral_projector(schur, kept), kept.count());
  return model.in_state(modes.left, modes.right);
}

class Search {
 public:
  Search(const Summary& summary, const Vector& scales, const Regression& regression,
         const Latitude& latitude)
      : summary_(summary),
        scales_(scales),
        regression_(regression),
        latitude_(latitude),

        best_{structure(latitude.delays), {}} {}

  // Raises the order until the starts stop improving, then refines the best one of each kind.
  void sweep_orders(const Pieces& pieces) {
    pieces_ = sample_ = &pieces;
    const double mark = regression_.score_per_sample * real(pieces.samples());
    std::vector<Fit> leaders(2, best_);
    Index last_gain = 0;
    for (Index order = latitude_.lowest_order; order <= latitude_.highest_order;
         order += 1 + order / 8) {
      const std::vector<Innovations> models = starts(latitude_.delays, order);
      const double before = std::min(leaders[0].score, leaders[1].score);
      for (const Innovations& model : models) {
        Fit fit = prepared(model, *sample_);
        Fit& leader = leaders[model.has_gain ? 0 : 1];
        if (fit.score < leader.score) leader = std::move(fit);
      }
      const double after = std::min(leaders[0].score, leaders[1].score);
      if (after < before) last_gain = order;
      const Index patience =
          after <= mark ? 2 + last_gain / 4
                        : 6 + std::min(regression_.past * summary_.outputs / 2, 40 + last_gain / 2);
      if (models.empty() || order >= last_gain + patience || work_ > kBudget / 2 || interrupted())
        break;
    }
    if (leaders[0].score < leaders[1].score && latitude_.lowest_order == 0) {
      // Noise can have sharp features where the input has no power, and a plant that shares their
      // poles gets peaks there. A stable plant can be fitted without a noise model.
      const auto seen = without_unseen_resonances(leaders[0].model, latitude_.unexcited);
      if (seen && spectral_radius(seen->plant.a) < 1.001) {
        noise_model_ = false;
        leaders = {prepared(*seen, pieces), prepared(leaders[1].model, pieces)};
        Fit brisk =
            prepared(without_slow_modes(*seen), pieces);  // Slow noise leaves poles near 1 too.
        if (brisk.cost < leaders[0].cost + 0.05 * real(pieces.samples() * summary_.outputs))
          leaders[0] = std::move(brisk);
      }
    }
    if (leaders[1].score < leaders[0].score) std::swap(leaders[0], leaders[1]);
    consider(std::move(leaders[0]));
    if (affordable()) consider(std::move(leaders[1]));
  }

  // Tries neighbouring structures until none is better. On more samples than the last time, only
  // richer ones can have become so.
  void improve(const Pieces& pieces) {
    const bool more = pieces_ != &pieces;
    pieces_ = &pieces;
    if (more) {
      best_ = measure(best_.model, pieces);
      if (affordable()) consider(best_);
    }
    for (bool improved = true; improved && affordable();) {
      improved = try_noise_models();
      while (!more && affordable() && try_orders(-1)) improved = true;
      improved = try_timing() || improved;
      improved = improved || try_orders(1);
    }
  }

  Fit result() {
    prefer_stable();
    return best_;
  }

  bool affordable() const { return work_ < kBudget && !interrupted(); }

 private:
  Index order() const { return best_.model.plant.order(); }

  Innovations structure(const std::vector<Index>& delays) const {
    Innovations model(static_gain(Matrix::Zero(summary_.outputs, summary_.inputs)));
    model.delays = delays;
    for (Index j = 0; j < summary_.inputs; ++j)
      model.feedthrough[j] = latitude_.feedthrough[j] && delays[j] == 0;
    model.whitening = solve_lower(
        ridged_cholesky(regression_.covariance +
                        1e-10 * largest(regression_.covariance) * identity(summary_.outputs)),
        identity(summary_.outputs));
    return model;
  }

  std::vector<Innovations> starts(const std::vector<Index>& delays, Index order) {
    return starts_
        .try_emplace(delays, summary_, scales_, regression_, structure(delays),
                     latitude_.lowest_order)
        .first->second.of_order(order);
  }

  Fit prepared(Innovations model, const Pieces& pieces) {
    for (Index j = 0; j < summary_.inputs; ++j) {
      if (!model.feedthrough[j]) model.plant.d.col(j).setZero();
    }
    if (!packed(model.joint()).allFinite()) return {model, {}};
    if (!noise_model_) {
      model.calm = latitude_.unexcited;
      model.has_gain = false;
      model.gain.setZero();
      model.filter = Matrix(summary_.outputs, 0);
      model.plant.a = mirrored_inside(model.plant.a, 1);
      work_ += measuring_work(model, pieces);
      return measure(std::move(model), pieces);
    }
    model.stabilize(pieces.longest());
    work_ += 3 * measuring_work(model, pieces);
    return measure_with_best_filter(std::move(model), pieces);
  }

  // A state spent on delay has no parameter, but the first few are not free: a plant of a high
  // relative degree is not to be taken for a delayed one of more states in all.
  double delay_price(const Fit& fit) const {
    const double states = real(total(fit.model.delays));
    return 1.1 * std::min(states, 3.0) * std::log(real(pieces_->samples())) + std::log1p(states);
  }
  double mark(const Fit& fit) const { return fit.score + delay_price(fit); }

  bool consider(Fit fit) {
    Refinement settings;
    settings.target = mark(best_) - delay_price(fit);
    settings.tolerance =
        0.1 + 1e-4 * real(fit.model.free_parameters() * fit.model.free_parameters());
    settings.iterations = 25;
    settings.keep_stable = !noise_model_;
    settings.work_limit = kBudget;
    fit = refine(std::move(fit), *pieces_, settings, work_);
    if (!(mark(fit) < mark(best_) - 0.5)) return false;
    best_ = std::move(fit);
    return true;
  }

  bool consider_best_of(const std::vector<Innovations>& models) {
    Fit start{best_.model, {}};
    for (const Innovations& model : models) {
      if (!affordable()) break;
      Fit fit = prepared(model, *sample_);
      if (fit.score < start.score) start = std::move(fit);
    }
    if (pieces_ != sample_ && std::isfinite(start.score)) start = measure(start.model, *pieces_);
    return consider(std::move(start));
  }

  bool try_orders(Index direction) {
    const Index from = order();
    for (const Index step : {from >= 16 && direction < 0 ? from / 4 : 0, Index{1}, Index{2}}) {
      const Index target = from + direction * step;
      if (step == 0 || target < latitude_.lowest_order || target > latitude_.highest_order)
        continue;
      if (direction < 0 && consider_best_of(truncations(best_.model, target))) return true;
      if (affordable() && consider_best_of(starts(best_.model.delays, target))) return true;
    }
    return false;
  }

  bool try_noise_models() {
    if (!noise_model_ || !std::isfinite(best_.score)) return false;
    bool improved = false;
    if (order() > 0) {
      Innovations toggled = best_.model;
      toggled.has_gain = !toggled.has_gain;
      toggled.gain.setZero();
      if (toggled.has_gain)
        toggled.plant.a /= std::max(1.0, (1 + 1e-6) * spectral_radius(toggled.plant.a));
      if (toggled.predicts(pieces_->longest())) {
        improved = consider(prepared(toggled, *pieces_));
      }
      if (toggled.has_gain && best_.model.filter_order() > 0) {
        toggled.filter = Matrix(summary_.outputs, 0);
        improved = consider(measure(toggled, *pieces_)) || improved;
      }
    }
    Fit refiltered = prepared(best_.model, *pieces_);
    if (refiltered.model.filter_order() != best_.model.filter_order())
      improved = consider(std::move(refiltered)) || improved;
    if (best_.model.filter_order() > 0 && best_.model.has_gain && affordable()) {
      Innovations shorter = best_.model;
      shorter.filter = Matrix(shorter.filter.leftCols(shorter.filter.cols() - summary_.outputs));
      improved = consider(measure(shorter, *pieces_)) || improved;
    }
    return improved;
  }

  bool try_timing() {
    bool improved = false;
    for (Index j = 0; j < summary_.inputs && affordable(); ++j) {
      if (latitude_.feedthrough[j] && !latitude_.keep_feedthrough && best_.model.delays[j] == 0) {
        Innovations toggled = best_.model;
        toggled.feedthrough[j] = !toggled.feedthrough[j];
        toggled.plant.d.col(j).setZero();
        improved = consider(measure(toggled, *pieces_)) || improved;
      }
      for (const Index step : {-1, 1}) {
        Innovations moved = best_.model;
        moved.delays[j] += step;
        if (moved.delays[j] < 0 || moved.delays[j] > latitude_.delays[j] || moved.feedthrough[j])
          continue;
        // One sample more of delay drops the first Markov parameter; one less lets the fit add it.
        if (step > 0) moved.plant.b.col(j) = times(moved.plant.a, moved.plant.b.col(j));
        improved = (affordable() && consider(measure(moved, *pieces_))) || improved;
      }
    }
    if (total(best_.model.delays) > 0 && total(best_.model.delays) <= order() + 2) {
      const std::vector<Index> none(summary_.inputs, 0);
      for (Index more = 0; more <= 1 && order() + more <= latitude_.highest_order; ++more) {
        if (affordable() && consider_best_of(starts(none, order() + more))) return true;
      }
    }
    return improved;
  }

  // A mode that the record barely shows can come out unstable by chance.
  void prefer_stable() {
    if (!std::isfinite(best_.score) || latitude_.stable == false) return;
    const double radius = spectral_radius(best_.model.plant.a);
    if (radius < 1) return;
    // In open loop, a mode that grows by all the digits of a double would be all that there is.
    const bool must =
        latitude_.stable == true || (latitude_.open_loop && pieces_->continuous() &&
                                     std::pow(radius, real(pieces_->longest())) * kEpsilon > 1);
    Innovations mirrored = best_.model;
    mirrored.plant.a = mirrored_inside(mirrored.plant.a, 1 - 1e-9);
    mirrored.stabilize(pieces_->longest());
    Refinement settings;
    settings.keep_stable = true;
    settings.iterations = 10;
    settings.work_limit = work_ + kBudget / 6;
    settings.target = must ? kInfinity : best_.score + 9;  // Three standard deviations.
    Fit fit = refine(measure(mirrored, *pieces_), *pieces_, settings, work_);
    if (fit.score < settings.target) best_ = std::move(fit);
  }

  const Summary& summary_;
  const Vector& scales_;
  const Regression& regression_;
  const Latitude& latitude_;
  const Pieces* pieces_ = nullptr;
  const Pieces* sample_ = nullptr;  // Starts are ranked on it.
  std::map<std::vector<Index>, Starts> starts_;
  Fit best_;
  bool noise_model_ = true;
  double work_ = 0;
};

}  // namespace

Fit search_structure(const Summary& summary, const Vector& scales, const Regression& regression,
                     const Latitude& latitude, const Pieces& sample, const Pieces& pieces) {
  Search search(summary, scales, regression, latitude);
  search.sweep_orders(sample);
  search.improve(sample);
  if (pieces.samples() > sample.samples() && search.affordable()) search.improve(pieces);
  return search.result();
}

}  // namespace dissipa
