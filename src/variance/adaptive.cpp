#include "variance/adaptive.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "variance/growth.h"
#include "variance/islands.h"
#include "variance/refine.h"

namespace vash {
namespace {

constexpr std::size_t kMostComponents = 8;

/// The log-likelihood less a price for each component beyond the first.
///
/// The price is a multiple of log(genes) / 2, greater for a component with its own location. It is
/// below the BIC's, since the aim is to predict well and the restraint has a price too. It stops
/// falling at 1,000 genes: a few genes are easily overfitted.
double score(const PriorFit& fit, double genes) {
  const double multiple = fit.family == Family::kNone ? 1.25 : 0.75;
  const double price = multiple * 0.5 * std::log(std::max(genes, 1000.0));
  return fit.log_likelihood - price * static_cast<double>(fit.mixture.size() - 1);
}

Restraint restraint_for(const InverseGamma& single, const FitControl& control) {
  const double mode = control.mode ? 0 : location_of(Family::kVariance, single);
  return {mode, std::min(single.shape, 4.0), 4 * std::max(single.shape, 4.0)};
}

/// A rougher summary, which is enough to choose among models. Its error grows as the genes times
/// the sixth power of the bins' width, and is held to about 0.1 in log-likelihood.
Sample coarsened(const Sample& sample) {
  const double width = std::clamp(1.5 * std::pow(1e5 / sample.genes(), 1.0 / 6), 0.75, 2.5);
  Summary summary(sample.quantile(0.5), {2, width});
  for (const Node& node : sample.nodes()) summary.add(node);
  return Sample(summary.nodes());
}

class Search {
 public:
  Search(const Sample& sample, const Restraint& restraint, const FitControl& control)
      : sample_(coarsened(sample)), options_{0.02, restraint}, control_(control) {}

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
    if (single.mixture[0].shape < shape_floor(family) + kLeastShape / 2) {
      single.mixture[0].shape = shape_floor(family) + 0.2;
      single.log_likelihood = sample_.log_likelihood(single.mixture);
    }
    return single;
  }

  /// Adds components for as long as each pays its price.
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
/// small. So 1 / shape grows by 4 / (genes df), at the same location.
void allow_for_uncertainty(PriorFit& fit, const Sample& sample) {
  const double floor = shape_floor(fit.family);
  for (InverseGamma& component : fit.mixture) {
    const double information = component.weight * sample.genes() * sample.mean_df();
    const double excess = 1 / (1 / (component.shape - floor) + 4 / information);
    component = component_at(fit.family, component.weight, floor + std::max(excess, 1e-3),
                             location_of(fit.family, component));
  }
}

PriorFit fit_island(const Sample& sample, const PriorFit& single, const FitControl& control) {
  const InverseGamma& one = single.mixture[0];
  RefineOptions options;
  options.restraint = restraint_for(one, control);
  Search search(sample, options.restraint, control);
  PriorFit best = search.best(single);
  if (best.mixture.size() == 1) options.restraint = {};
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
    best.mixture.push_back({0.01, one.shape, one.rate});
    weights.pseudo_counts = Vector::Zero(static_cast<Index>(best.mixture.size()));
    weights.pseudo_counts.tail(1).setOnes();
  }
  weights.start = weights_of(best.mixture);
  weights.em_steps = 5;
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
  const std::vector<std::vector<Node>> groups = islands(sample.nodes());
  if (groups.size() == 1 || control.mode) return fit_island(sample, single, control);

  // Variances far from all others get their own components, and have no say in the rest.
  PriorFit fit{{}, Family::kNone, 0, 0, 0, true};
  for (const std::vector<Node>& group : groups) {
    const Sample island(group);
    const PriorFit part = fit_island(island, fit_single(island, Family::kNone, control), control);
    for (InverseGamma component : part.mixture) {
      component.weight *= island.genes() / sample.genes();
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
