// The default prior: as many components, and as free a shape, as the data support.
#pragma once

#include "variance/sample.h"

namespace vash {

/// Grows a mixture from the one-component fit `single`, in each family, for as long as another
/// component pays for its parameters, and returns the best.
PriorFit fit_adaptive(const Sample& sample, const PriorFit& single, const FitControl& control);

}  // namespace vash
