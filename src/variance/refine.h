// Maximum likelihood for a mixture of a few components, with every parameter free to move.
#pragma once

#include "variance/sample.h"

namespace vash {

/// Climbs from `start` to a local maximum in the weights, shapes and locations, by Newton's
/// method, until a step promises less than `tolerance`. In a unimodal family the components
/// share the first one's mode.
PriorFit refine_mixture(const Sample& sample, const Mixture& start, Family family, double tolerance,
                        const FitControl& control);

/// The most likely single inverse gamma. The family matters only if `control` fixes the mode.
PriorFit fit_single(const Sample& sample, Family family, const FitControl& control);

}  // namespace vash
