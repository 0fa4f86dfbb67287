// The default prior: as many components, and as free a shape, as the data support.
//
// It maximises (log-likelihood) - (price of the components) - (penalty, in refine.h) over
// mixtures that share the mode of the variance, or of the precision, or nothing. The first two are
// the models of Lu and Stephens (2016), with the shapes fitted instead of lying on a grid.
#pragma once

#include "variance/prior/sample.h"

namespace vash {

/// Grows a mixture from the one-component fit `single`, in each family, for as long as another
/// component pays for its parameters, and returns the best.
PriorFit fit_adaptive(const Sample& sample, const PriorFit& single, const FitControl& control);

}  // namespace vash
