// Groups of variances that lie orders of magnitude away from all the others.
#pragma once

#include <vector>

#include "variance/summary.h"

namespace vash {

/// The variance below which the data are rounding error, or 0 if none are.
///
/// Rounding error is 1e20 times smaller than the top variances (the top 2%, falling to 0.1% of many
/// genes), and a gap separates it from them. The rule has no units, and holds even if most
/// variances are rounding error.
double dust_floor(const std::vector<Node>& nodes);

/// The nodes with a variance above `floor`.
std::vector<Node> nodes_above(const std::vector<Node>& nodes, double floor);

/// The nodes in groups, cut wherever a gap is too wide for sampling error to explain.
std::vector<std::vector<Node>> islands(const std::vector<Node>& nodes);

}  // namespace vash
