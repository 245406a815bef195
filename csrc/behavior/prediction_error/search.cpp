#include "behavior/prediction_error/search.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "behavior/prediction_error/refinement.hpp"
#include "behavior/prediction_error/starts.hpp"
#include "behavior/prediction_error/unexcited.hpp"
#include "model/modes.hpp"
#include "model/realization.hpp"

namespace dissipa {
namespace {

// Floating-point operations after which no further structure is tried. Counting them rather than
// seconds keeps the answer the same on every machine.
constexpr double kBudget = 2.5e10;
constexpr Index kFineOrders = 8;  // Higher ones are swept in steps of an eighth,
constexpr Index kHighOrder = 16;  // and from here a quarter of the states may go at once.
constexpr int kTrialIterations = 25;
constexpr double kEnoughGain = 0.5;        // Keeps two equal structures from taking turns.
constexpr double kAsGoodAsStable = 1.001;  // An integrator's estimate may have such a radius.

Index total(const std::vector<Index>& delays) {
  return std::accumulate(delays.begin(), delays.end(), Index{0});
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
         order += 1 + order / kFineOrders) {
      const std::vector<Innovations> models = starts(latitude_.delays, order);
      const double before = std::min(leaders[0].score, leaders[1].score);
      std::vector<Fit> fits = all_prepared(models);
      for (std::size_t k = 0; k < fits.size(); ++k) {
        Fit& leader = leaders[models[k].has_gain ? 0 : 1];
        if (fits[k].score < leader.score) leader = std::move(fits[k]);
      }
      const double after = std::min(leaders[0].score, leaders[1].score);
      if (after < before) last_gain = order;
      const Index patience = patience_after(last_gain, after <= mark);
      if (models.empty() || order >= last_gain + patience || work_ > kBudget / 2 || interrupted())
        break;
    }
    if (leaders[0].score < leaders[1].score && latitude_.lowest_order == 0) {
      // Noise can have sharp features where the input has no power, and a plant that shares their
      // poles gets peaks there. A stable plant can be fitted without a noise model.
      const auto seen = without_unseen_resonances(leaders[0].model, latitude_.unexcited);
      if (seen && spectral_radius(seen->plant.a) < kAsGoodAsStable) {
        noise_model_ = false;
        leaders = {prepared(*seen, pieces), prepared(leaders[1].model, pieces)};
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
      while (!more && affordable() && try_lower_orders()) improved = true;
      improved = try_timing() || improved;
      improved = improved || try_higher_orders();
    }
  }

  Fit result() {
    prefer_stable();
    return best_;
  }

  bool affordable() const { return work_ < kBudget && !interrupted(); }

 private:
  Index order() const { return best_.model.plant.order(); }

  // The orders that are tried beyond the last that helped. While the starts predict worse than the
  // long regression, a mode is still missing, and it may take half the regression's states to show.
  Index patience_after(Index order, bool predicts_well) const {
    constexpr Index kOneMode = 2;
    constexpr Index kFarthest = 40;  // Beyond that, a sweep would use up the budget.
    return predicts_well ? kOneMode + order / 4
                         : 3 * kOneMode + std::min(regression_.past * summary_.outputs / 2,
                                                   kFarthest + order / 2);
  }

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
    return prepared(std::move(model), pieces, work_);
  }

  std::vector<Fit> all_prepared(const std::vector<Innovations>& models) {
    std::vector<Fit> fits(models.size(), best_);
    Vector work = Vector::Zero(static_cast<Index>(models.size()));
    parallel_for(work.size(), [&](Index k) { fits[k] = prepared(models[k], *sample_, work(k)); });
    work_ += work.sum();
    return fits;
  }

  Fit prepared(Innovations model, const Pieces& pieces, double& work) const {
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
      work += measuring_work(model, pieces);
      return measure(std::move(model), pieces);
    }
    model.stabilize(pieces.longest());
    work += 3 * measuring_work(model, pieces);
    return measure_with_best_filter(std::move(model), pieces);
  }

  // A state spent on delay has no parameter, but the first few are not free: a plant of a high
  // relative degree is not to be taken for a delayed one of more states in all.
  double delay_price(const Fit& fit) const {
    constexpr double kPricedStates = 3;
    constexpr double kOverAParameter = 1.1;
    const double states = real(total(fit.model.delays));
    return kOverAParameter * std::min(states, kPricedStates) * std::log(real(pieces_->samples())) +
           std::log1p(states);
  }
  double mark(const Fit& fit) const { return fit.score + delay_price(fit); }

  // `least` is lowered to the score that the fit reaches.
  bool consider(Fit fit, double* least = nullptr) {
    Refinement settings;
    settings.target = mark(best_) - delay_price(fit);
    settings.tolerance = tolerance_for(fit.model, kRoughly);
    settings.iterations = kTrialIterations;
    settings.keep_stable = !noise_model_;
    settings.work_limit = kBudget;
    fit = refine(std::move(fit), *pieces_, settings, work_);
    if (least != nullptr) *least = std::min(*least, fit.score);
    if (!(mark(fit) < mark(best_) - kEnoughGain)) return false;
    best_ = std::move(fit);
    return true;
  }

  Fit best_start(const std::vector<Innovations>& models) {
    Fit start{best_.model, {}};
    if (!affordable()) return start;
    for (Fit& fit : all_prepared(models)) {
      if (fit.score < start.score) start = std::move(fit);
    }
    if (pieces_ != sample_ && std::isfinite(start.score)) return measure(start.model, *pieces_);
    return start;
  }

  bool consider_best_of(const std::vector<Innovations>& models) {
    return consider(best_start(models));
  }

  bool try_higher_orders() {
    for (const Index target : {order() + 1, order() + 2}) {
      if (target <= latitude_.highest_order && affordable() &&
          consider_best_of(starts(best_.model.delays, target)))
        return true;
    }
    return false;
  }

  // Where one state less is plainly too few, two less are refined only from a start that is not. A
  // structure that needs all its states is not asked again.
  bool try_lower_orders() {
    constexpr double kPlainLoss = 0.1;  // A tenth more variance in each error.
    const double hopeless = best_.score + kPlainLoss * real(pieces_->samples() * summary_.outputs);
    const Index from = order();
    const auto key = std::tuple(from, best_.model.has_gain, best_.model.delays);
    if (lean_.count(key) > 0) return false;
    bool too_few = false;
    for (const Index step : {from >= kHighOrder ? from / 4 : 0, Index{1}, Index{2}}) {
      const Index target = from - step;
      if (step == 0 || target < latitude_.lowest_order) continue;
      double least = kInfinity;
      for (const bool truncated : {true, false}) {
        if (!affordable()) return false;
        Fit start = best_start(truncated ? truncations(best_.model, target)
                                         : starts(best_.model.delays, target));
        if (!(too_few && start.score > hopeless) && consider(std::move(start), &least)) return true;
      }
      too_few = step == 1 ? least > hopeless : too_few && least > hopeless;
    }
    if (too_few) lean_.insert(key);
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
    constexpr int kSettlingIterations = 10;
    constexpr double kReserve = kBudget / 6;  // It is tried even where the budget is spent.
    constexpr double kThreeDeviations = 9;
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
    settings.iterations = kSettlingIterations;
    settings.work_limit = work_ + kReserve;
    settings.target = must ? kInfinity : best_.score + kThreeDeviations;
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
  std::set<std::tuple<Index, bool, std::vector<Index>>> lean_;  // Order, gain and delays.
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
