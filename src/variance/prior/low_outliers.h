// A handful of variances far below all the others.
//
// With few degrees of freedom, replicates can nearly agree by accident. A component of their own
// would leave such genes unshrunken, and make them significant. A larger group is believed,
// however low it lies: screen/ties.h looks for the signs of discrete data.
#pragma once

#include <vector>

#include "variance/prior/sample.h"

namespace vash {

/// The nodes less those that belong to the lowest components of `mixture`, if these hold only a
/// handful of genes and lie far below the rest.
std::vector<Node> without_low_outliers(const Sample& sample, const Mixture& mixture);

}  // namespace vash
