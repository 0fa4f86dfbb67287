// Whether many genes have the very same variance, which continuous data never do.
#pragma once

#include "numeric/types.h"

namespace vash {

/// Whether `times` or more of the positive values agree to about nine digits. That is coarse enough
/// to see through the rounding of a fit, and too fine for chance. `times` is at most 255.
bool has_repeats(PerGene values, Index size, int times);

}  // namespace vash
