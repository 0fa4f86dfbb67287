// Groups of variances that lie orders of magnitude away from all the others. The default prior fits
// each by itself, so that a wild variance cannot widen the prior of the rest.
#pragma once

#include <vector>

#include "variance/summary/summary.h"

namespace vash {

/// The nodes in groups, cut wherever a gap is too wide for sampling error to explain.
std::vector<std::vector<Node>> separate_clusters(const std::vector<Node>& nodes);

}  // namespace vash
