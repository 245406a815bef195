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
      std::vector<Fit> fits = all_prepared(models, work_);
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
      improved = improved || try_starts(best_.model.delays, 1);
    }
  }

  Fit result() {
    prefer_stable();
    return best_;
  }

  bool affordable() const { return work_ < kBudget && !interrupted(); }

 private:
  using Models = std::vector<Innovations>;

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

  // make(k, work) for each k. None sees the work of another, so they may share threads.
  template <class Make>
  std::vector<Fit> each_fit(std::size_t count, double& work, const Make& make) const {
    std::vector<Fit> fits(count, best_);
    Vector own = Vector::Constant(static_cast<Index>(count), work);
    parallel_for(own.size(), [&](Index k) { fits[k] = make(k, own(k)); });
    work += (own.array() - work).sum();
    return fits;
  }

  std::vector<Fit> all_prepared(const Models& models, double& work) const {
    return each_fit(models.size(), work,
                    [&](Index k, double& own) { return prepared(models[k], *sample_, own); });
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

  // A score that far behind is a tenth more variance in each error.
  double hopeless() const {
    constexpr double kPlainLoss = 0.1;
    return best_.score + kPlainLoss * real(pieces_->samples() * summary_.outputs);
  }

  Fit refined(Fit fit, double& work, bool hasty = false) const {
    Refinement settings;
    settings.target = mark(best_) - delay_price(fit);
    settings.hasty = hasty || pieces_->samples() > kLongestPiece;
    settings.tolerance = tolerance_for(fit.model, kRoughly);
    settings.iterations = kTrialIterations;
    settings.keep_stable = !noise_model_;
    settings.work_limit = kBudget;
    return refine(std::move(fit), *pieces_, settings, work);
  }

  bool accept(const Fit& fit) {
    if (!(mark(fit) < mark(best_) - kEnoughGain)) return false;
    best_ = fit;
    return true;
  }

  bool accept_one_of(const std::vector<Fit>& fits) {
    return std::any_of(fits.begin(), fits.end(), [&](const Fit& fit) { return accept(fit); });
  }

  bool consider(Fit fit) { return accept(refined(std::move(fit), work_)); }

  Fit best_start(const Models& models, double& work) const {
    Fit start{best_.model, {}};
    for (Fit& fit : all_prepared(models, work)) {
      if (fit.score < start.score) start = std::move(fit);
    }
    if (pieces_ != sample_ && std::isfinite(start.score)) return measure(start.model, *pieces_);
    return start;
  }

  // The subspace starts of these delays, with `more` or one more than that many further states.
  bool try_starts(const std::vector<Index>& delays, Index more) {
    std::vector<Models> rivals;
    for (const Index target : {order() + more, order() + more + 1}) {
      if (target <= latitude_.highest_order && affordable())
        rivals.push_back(starts(delays, target));
    }
    return accept_one_of(each_fit(rivals.size(), work_, [&](Index k, double& work) {
      return refined(best_start(rivals[k], work), work);
    }));
  }

  // Where one state less is plainly too few, two less are refined only from a start that is not. A
  // structure that needs all its states is not asked again.
  bool try_lower_orders() {
    const Index from = order();
    const auto key = std::tuple(from, best_.model.has_gain, best_.model.delays);
    if (lean_.count(key) > 0) return false;
    bool too_few = false;
    for (const Index step : {from >= kHighOrder ? from / 4 : 0, Index{1}, Index{2}}) {
      const Index target = from - step;
      if (step == 0 || target < latitude_.lowest_order || !affordable()) continue;
      const std::vector<Models> rivals{truncations(best_.model, target),
                                       starts(best_.model.delays, target)};
      const std::vector<Fit> fits = each_fit(rivals.size(), work_, [&](Index k, double& work) {
        Fit start = best_start(rivals[k], work);
        const bool far = start.score > hopeless();
        return too_few && far ? start : refined(std::move(start), work, far);
      });
      if (accept_one_of(fits)) return true;
      too_few = (step == 1 || too_few) && std::min(fits[0].score, fits[1].score) > hopeless();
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
    const Index late = total(best_.model.delays);
    return (late > 0 && late <= order() + 2 &&
            try_starts(std::vector<Index>(summary_.inputs, 0), 0)) ||
           improved;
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
    settings.hasty = pieces_->samples() > kLongestPiece;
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
