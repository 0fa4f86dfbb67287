// Genes whose variances come from discrete values: a few reads, or constants filled in for missing
// values. Many such variances are near zero. A flexible prior would give them a component of their
// own, leave them unshrunken, and call them significant. The sign of such data is that many genes
// have the very same statistics. A low variance alone is not evidence, as it may be real.
#pragma once

#include <optional>
#include <vector>

#include "variance/screen/screen.h"

namespace vash {

/// Marks the tied genes among those still in use, and returns whether there are any.
bool mark_ties(const Variances& variances, const std::optional<PerGene>& average,
               std::vector<Reason>& reasons);

}  // namespace vash
