// Variances that are small because replicates nearly tie, not because the gene is precise.
//
// Counts of 2, 2 and 2 differ only by their library sizes once normalised. A flexible prior gives
// such genes a component of their own, which leaves them unshrunken and makes them significant.
#pragma once

#include <vector>

#include "variance/sample.h"

namespace vash {

/// The nodes less those of a small group of components that lies far below all the others.
///
/// The group must lie 100 times lower, and hold at most a tenth of the genes; further down, up to
/// a quarter. Genes with over 12 df are kept, since so many values do not tie by chance.
std::vector<Node> without_near_ties(const Sample& sample, const Mixture& mixture);

}  // namespace vash
