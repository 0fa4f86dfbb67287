#include "variance/prior/adaptive.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "variance/prior/clusters.h"
#include "variance/prior/growth.h"
#include "variance/prior/refine.h"

namespace vash {
namespace {

/// Real data use up to about five components. Each one more slows every later step.
constexpr std::size_t kMostComponents = 8;

// A component's penalty is the gain in log-likelihood that it must bring to be kept. It is a
// multiple of log(genes) / 2, the BIC's penalty for one parameter. The multiples are below the 2
// parameters added, or 3 with its own location, since the aim is prediction and refine.h penalises
// it too. A lower penalty risks a component for a few chance extremes, and a higher one misses a
// real tail: inst/bench/vash-accuracy.R shows what a change does.
constexpr double kSharedModePenalty = 0.75;
constexpr double kOwnLocationPenalty = 1.25;
/// The penalty stops falling at this many genes, since a few genes are easily overfitted.
constexpr double kLeastPenalisedGenes = 1000;
/// With a the one-component fit's shape, shapes from min(a, 4) to 4 max(a, 4) are not penalised.
/// A shape of 4 is typical of real data, and four times the shape halves the sd of log(s2).
constexpr double kUsualShape = 4;
constexpr double kNarrowing = 4;
/// Models are compared to this accuracy in log-likelihood, far below any penalty.
constexpr double kSearchTolerance = 0.02;
/// kUncertainty / (total df of a component's genes) is added to 1 / (shape - floor). The prior then
/// has about half of those df at most. With 2 to 20 genes, p-values are as calibrated as limma's.
constexpr double kUncertainty = 4;

/// The log-likelihood less the penalty of each component beyond the first.
double score(const PriorFit& fit, double genes) {
  const double multiple = fit.family == Family::kNone ? kOwnLocationPenalty : kSharedModePenalty;
  const double penalty = multiple * 0.5 * std::log(std::max(genes, kLeastPenalisedGenes));
  return fit.log_likelihood - penalty * static_cast<double>(fit.mixture.size() - 1);
}

Penalty penalty_for(const InverseGamma& single, const FitControl& control) {
  const double mode = control.mode ? 0 : location_of(Family::kVariance, single);
  return {mode, std::min(single.shape, kUsualShape),
          kNarrowing * std::max(single.shape, kUsualShape)};
}

/// A rougher summary, which is enough to choose among models. Its error grows as the genes times
/// the sixth power of the bins' width, and is about 0.1 in log-likelihood for 100,000 genes in bins
/// of 1.5 likelihood widths. Narrower bins than 0.75 would save nothing, and wider ones than 2.5
/// would hide a component. Two bands of df to a doubling are enough for the same reason.
Sample coarsened(const Sample& sample) {
  const double width = std::clamp(1.5 * std::pow(1e5 / sample.genes(), 1.0 / 6), 0.75, 2.5);
  Summary summary(sample.quantile(0.5), {2, width});
  for (const Node& node : sample.nodes()) summary.add(node);
  return Sample(summary.nodes());
}

class Search {
 public:
  Search(const Sample& sample, const Penalty& penalty, const FitControl& control)
      : sample_(coarsened(sample)), options_{kSearchTolerance, penalty}, control_(control) {}

  /// The best-scoring mixture of any family.
  PriorFit best(const PriorFit& single) {
    PriorFit best = control_.mode ? fit_single(sample_, Family::kVariance, control_) : single;
    best.log_likelihood = sample_.log_likelihood(best.mixture);
    const PriorFit origin = best;
    for (const Family family : {Family::kVariance, Family::kPrecision, Family::kNone}) {
      if (control_.mode && family == Family::kNone) continue;
      const PriorFit grown = grow(first_in(family, origin));
      // One component is the same in every family, unless its mode is fixed.
      const bool differs = grown.mixture.size() > 1 || control_.mode;
      if (differs && is_better(grown, best)) best = grown;
    }
    return best;
  }

  int iterations() const { return iterations_; }
  bool cut_short() const { return cut_short_; }

 private:
  bool is_better(const PriorFit& fit, const PriorFit& than) const {
    return score(fit, sample_.genes()) > score(than, sample_.genes());
  }

  PriorFit first_in(Family family, PriorFit single) const {
    if (control_.mode) return fit_single(sample_, family, control_);
    single.family = family;
    // The precision has a mode only above a shape of 1, so a wider fit starts a little above that.
    if (single.mixture[0].shape < shape_floor(family) + kLeastShape / 2) {
      single.mixture[0].shape = shape_floor(family) + 0.2;
      single.log_likelihood = sample_.log_likelihood(single.mixture);
    }
    return single;
  }

  /// Adds components for as long as each gains more than its penalty.
  PriorFit grow(PriorFit fit) {
    while (fit.mixture.size() < kMostComponents) {
      PriorFit next = refine(with_best_addition(sample_, fit.mixture, fit.family), fit.family);
      if (fit.family == Family::kNone && fit.mixture.size() == 1) {
        const PriorFit halves = refine(split_in_two(fit.mixture[0]), fit.family);
        if (halves.log_likelihood > next.log_likelihood) next = halves;
      }
      if (!is_better(next, fit)) break;
      fit = next;
    }
    return fit;
  }

  PriorFit refine(const Mixture& start, Family family) {
    PriorFit fit = refine_mixture(sample_, start, family, options_, control_);
    iterations_ += fit.iterations;
    cut_short_ = cut_short_ || (!fit.converged && fit.iterations >= control_.max_iterations);
    return fit;
  }

  Sample sample_;
  RefineOptions options_;
  const FitControl& control_;
  int iterations_ = 0;
  bool cut_short_ = false;
};

/// Few genes leave a component's shape uncertain, and p-values that ignored this would be too
/// small. So each component is widened, at the same location.
void allow_for_uncertainty(PriorFit& fit, const Sample& sample) {
  const double floor = shape_floor(fit.family);
  for (InverseGamma& component : fit.mixture) {
    const double information = component.weight * sample.genes() * sample.mean_df();
    // The least excess keeps the shape above its floor, however few genes a component holds.
    const double excess = 1 / (1 / (component.shape - floor) + kUncertainty / information);
    component = component_at(fit.family, component.weight, floor + std::max(excess, 1e-3),
                             location_of(fit.family, component));
  }
}

PriorFit fit_cluster(const Sample& sample, const PriorFit& single, const FitControl& control) {
  const InverseGamma& one = single.mixture[0];
  RefineOptions options;
  options.penalty = penalty_for(one, control);
  Search search(sample, options.penalty, control);
  PriorFit best = search.best(single);
  if (best.mixture.size() == 1) options.penalty = {};
  best = refine_mixture(sample, best.mixture, best.family, options, control);
  allow_for_uncertainty(best, sample);

  // Narrow components side by side would pull a new, extreme gene into the bulk. So they are
  // joined by the one-component fit, with a pseudo-count of one gene.
  const auto is_narrower = [&](const InverseGamma& component) {
    return component.shape > one.shape;
  };
  const bool needs_tail = best.family == Family::kNone && best.mixture.size() > 1 &&
                          std::all_of(best.mixture.begin(), best.mixture.end(), is_narrower);
  WeightOptions weights;
  if (needs_tail) {
    best.mixture.push_back({0.01, one.shape, one.rate});  // The weight is only a start.
    weights.pseudo_counts = Vector::Zero(static_cast<Index>(best.mixture.size()));
    weights.pseudo_counts.tail(1).setOnes();
  }
  weights.start = weights_of(best.mixture);
  weights.em_steps = 5;  // The weights are nearly right already.
  weights.max_iterations = control.max_iterations;
  weights.execution = control.execution;

  PriorFit fit =
      weighted_prior(best.mixture, best.family, sample.fit_weights(best.mixture, weights));
  fit.iterations += search.iterations() + best.iterations;
  fit.converged = fit.converged && best.converged && !search.cut_short();
  return fit;
}

}  // namespace

PriorFit fit_adaptive(const Sample& sample, const PriorFit& single, const FitControl& control) {
  const std::vector<std::vector<Node>> groups = separate_clusters(sample.nodes());
  if (groups.size() == 1 || control.mode) return fit_cluster(sample, single, control);

  // Variances far from all others get their own components, and are not used for the rest.
  PriorFit fit{{}, Family::kNone, 0, 0, 0, true};
  for (const std::vector<Node>& group : groups) {
    const Sample cluster(group);
    const PriorFit part =
        fit_cluster(cluster, fit_single(cluster, Family::kNone, control), control);
    for (InverseGamma component : part.mixture) {
      component.weight *= cluster.genes() / sample.genes();
      fit.mixture.push_back(component);
    }
    fit.optimality_gap += part.optimality_gap;
    fit.iterations += part.iterations;
    fit.converged = fit.converged && part.converged;
  }
  fit.log_likelihood = sample.log_likelihood(fit.mixture);
  return fit;
}

}  // namespace vash
