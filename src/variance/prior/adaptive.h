// The default prior: as many components, and as free a shape, as the data support.
//
// It maximises the penalised log-likelihood of refine.h, less a BIC-like penalty for each
// component, over mixtures that share the mode of the variance, or of the precision, or nothing.
// The first two are the models of Lu and Stephens (2016), with the shapes fitted instead of lying
// on a grid. Each component is then widened for the uncertainty in its shape, and a heavy tail may
// be added, so even with one component the result is not quite the maximum-likelihood estimate.
#pragma once

#include "variance/prior/sample.h"

namespace vash {

/// Grows a mixture from the one-component fit `single`, in each family, for as long as another
/// component gains more than its penalty, and returns the best.
PriorFit fit_adaptive(const Sample& sample, const PriorFit& single, const FitControl& control);

}  // namespace vash
