// The trend of genes that lack a covariate, and so could lie anywhere on its curve, or beyond.
#pragma once

#include "numeric/parallel.h"
#include "variance/model.h"

namespace vash {

/// What to add to the log trend of each gene of a group that lacks the same covariates.
///
/// The unknown additions have a distribution, which is estimated from the group on a grid that
/// covers `low` to `high`. Each gene gets the posterior mean of its addition plus one standard
/// deviation, since too low a level invents a discovery and too high a one only costs power.
Array unknown_levels(const Variances& group, const Mixture& prior, double low, double high,
                     const Execution& execution);

}  // namespace vash
