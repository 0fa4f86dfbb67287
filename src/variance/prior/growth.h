// Starting points for a mixture with one more component.
#pragma once

#include "variance/prior/sample.h"

namespace vash {

/// The mixture with the new component of its family that helps it most, among a few candidates,
/// while the other components stay where they are.
Mixture with_best_addition(const Sample& sample, const Mixture& mixture, Family family);

/// Two narrower components, one on each side of `component`.
Mixture split_in_two(const InverseGamma& component);

}  // namespace vash
