// A prior whose scale follows a smooth curve in a covariate.
#pragma once

#include "variance/prior.h"

namespace vash {

struct TrendFit {
  FittedPrior prior;
  Array trend;  ///< Each gene's factor. Its geometric mean over the fitted genes is 1.
  Index terms;  ///< The curve's free parameters.
};

/// Fits log(trend), a natural cubic spline, and the prior by maximum likelihood, in turns.
///
/// Genes with a variance up to `floor` or no finite covariate have no say; the latter get a
/// factor of 1. At least one gene must have a say.
TrendFit fit_trend(const Variances& variances, const PerGene& covariate, double floor,
                   const PriorOptions& options);

}  // namespace vash
