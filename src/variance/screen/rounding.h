// Variances that are only rounding error, such as a constant gene gets from a least-squares fit.
#pragma once

#include <vector>

#include "variance/summary/summary.h"

namespace vash {

/// The variance below which the data are rounding error, or 0 if none are.
///
/// Rounding error lies far below the largest variances, and a gap separates it from the rest. The
/// rule has no units, and holds even if most variances are rounding error.
double rounding_floor(const std::vector<Node>& nodes);

/// The nodes with a variance above `floor`.
std::vector<Node> nodes_above(std::vector<Node> nodes, double floor);

}  // namespace vash
