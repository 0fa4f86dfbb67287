// Maximum likelihood for a mixture of a few components, with every parameter free to move.
#pragma once

#include "variance/prior/sample.h"

namespace vash {

/// A penalty for components that are much lower, wider or narrower than the data as a whole.
///
/// Without it, one or two chance extremes could get a low or wide component, which would leave them
/// unshrunken, and a chance cluster could get a spike. It is log(least_mode / mode)^2 for a mode of
/// the variance below `least_mode`, plus log(limit / shape)^2 / 2 for a shape outside its limits.
/// This is little beside the evidence of a real group of genes.
struct Penalty {
  double least_mode = 0;
  double least_shape = 0;
  double most_shape = 2 * kMostShape;
};

struct RefineOptions {
  double tolerance = 1e-10;  ///< Stop when a step promises less than this.
  Penalty penalty;           ///< The result's log-likelihood has it taken off.
};

/// Finds the local maximum near `start` in the weights, shapes and locations, by Newton's
/// method. In a unimodal family the components share the first one's mode.
PriorFit refine_mixture(const Sample& sample, const Mixture& start, Family family,
                        const RefineOptions& refine, const FitControl& control);

/// The most likely single inverse gamma. The family matters only if `control` fixes the mode.
PriorFit fit_single(const Sample& sample, Family family, const FitControl& control);

}  // namespace vash
