#include "variance/prior/prior.h"

#include <algorithm>
#include <cmath>

#include "variance/prior/adaptive.h"
#include "variance/prior/low_outliers.h"
#include "variance/prior/refine.h"

namespace vash {
namespace {

PriorFit fit_given(const Sample& sample, const PriorOptions& options) {
  WeightOptions weights;
  weights.start = weights_of(options.given);
  const Vector& random = options.grid.random_start;
  if (!options.fix_given && random.size() >= weights.start.size()) {
    weights.start = random.head(weights.start.size());
  }
  weights.pseudo_counts = options.given_pseudo_counts;
  weights.max_iterations = options.fix_given ? 0 : options.control.max_iterations;
  weights.execution = options.control.execution;
  PriorFit fit =
      weighted_prior(options.given, Family::kNone, sample.fit_weights(options.given, weights));
  fit.converged = fit.converged || options.fix_given;
  return fit;
}

PriorFit fit_family(const Sample& sample, const PriorFit& single, Family family,
                    const PriorOptions& options) {
  FitControl control = options.control;
  InverseGamma own = single.mixture[0];
  const bool has_mode = own.shape > shape_floor(family) + kLeastShape;
  if (options.mode_of_single) {
    own.shape = std::max(own.shape, shape_floor(family) + kLeastShape);
    control.mode = location_of(family, own);
  }
  if (!options.single_component) {
    return fit_unimodal(sample, single.mixture[0], family, options.grid, control);
  }
  PriorFit fit = options.control.mode ? fit_single(sample, family, control) : single;
  fit.family = options.control.mode || has_mode ? family : Family::kVariance;
  return fit;
}

PriorFit fit_kind(const Sample& sample, const PriorFit& single, const PriorOptions& options) {
  if (!options.given.empty()) return fit_given(sample, options);
  const auto fit_in = [&](Family family) { return fit_family(sample, single, family, options); };
  if (options.kind == PriorKind::kVariance) return fit_in(Family::kVariance);
  if (options.kind == PriorKind::kPrecision) return fit_in(Family::kPrecision);
  if (options.kind == PriorKind::kEither || options.single_component) {
    const PriorFit variance = fit_in(Family::kVariance);
    const PriorFit precision = fit_in(Family::kPrecision);
    // A tie, up to the tolerance of the fits, goes to the variance.
    return precision.log_likelihood > variance.log_likelihood + 1e-6 ? precision : variance;
  }
  if (options.kind == PriorKind::kAnyShape) {
    return fit_any_shape(sample, single.mixture[0], options.grid, options.control);
  }
  FitControl control = options.control;
  if (options.mode_of_single) control.mode = location_of(Family::kVariance, single.mixture[0]);
  return fit_adaptive(sample, single, control);
}

/// From wide to narrow if the components share a mode, and otherwise from low to high.
void sort_components(PriorFit& fit) {
  const auto key = [&](const InverseGamma& component) {
    return fit.family == Family::kNone ? component.rate / component.shape : component.shape;
  };
  std::sort(fit.mixture.begin(), fit.mixture.end(),
            [&](const InverseGamma& a, const InverseGamma& b) { return key(a) < key(b); });
}

FittedPrior fit_sample(const Sample& sample, const PriorOptions& options) {
  FitControl unconstrained;
  unconstrained.execution = options.control.execution;
  const PriorFit single = fit_single(sample, Family::kNone, unconstrained);
  PriorFit fit = fit_kind(sample, single, options);
  if (options.given.empty()) sort_components(fit);
  return {fit, single, fit.log_likelihood - single.log_likelihood, 0};
}

}  // namespace

FittedPrior fit_prior(const std::vector<Node>& nodes, const PriorOptions& options) {
  const Sample sample(nodes);
  FittedPrior result = fit_sample(sample, options);
  if (options.kind == PriorKind::kAdaptive && options.given.empty()) {
    const std::vector<Node> kept = without_low_outliers(sample, result.fit.mixture);
    if (!kept.empty() && kept.size() < nodes.size()) {
      const Sample rest(kept);
      result = fit_sample(rest, options);
      result.low_outliers = std::round(sample.genes() - rest.genes());
      result.fit.log_likelihood = sample.log_likelihood(result.fit.mixture);
      result.single.log_likelihood = sample.log_likelihood(result.single.mixture);
    }
  }

  double log_jacobian = 0;
  for (const Node& node : nodes) log_jacobian += node.count * node.log_variance;
  result.fit.log_likelihood -= log_jacobian;
  result.single.log_likelihood -= log_jacobian;
  return result;
}

}  // namespace vash
