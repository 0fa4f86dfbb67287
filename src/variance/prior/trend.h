// A prior whose scale follows covariates: gene g has the prior of f_g s2, where log(f_g) is a sum
// of one term for each covariate.
#pragma once

#include <vector>

#include "variance/prior/prior.h"
#include "variance/prior/trend_basis.h"

namespace vash {

struct TrendFit {
  FittedPrior prior;
  Array trend;    ///< Each gene's factor f. Its geometric mean over the fitted genes is 1.
  Matrix curves;  ///< Genes by covariates: the terms of log(f). Empty for one covariate.
  Vector terms;   ///< Each covariate's free parameters.
  /// What each covariate adds, beyond those before it, to the log-likelihood and to the degrees of
  /// freedom of the most likely single inverse gamma. They are NaN for one smooth covariate: that
  /// is the usual call, which should not pay for a second fit of the prior.
  Vector gains;
  Vector added_df;
  bool converged;  ///< Of the curve. The prior has a flag of its own.
};

/// Fits the terms and the prior by maximum likelihood, alternately.
///
/// Genes with a variance up to `floor`, or with no covariate at all, are not used. At least one
/// gene must be left. Genes that lack a covariate that matters get their level from
/// unknown_levels().
TrendFit fit_trend(const Variances& variances, const std::vector<Covariate>& covariates,
                   double floor, const PriorOptions& options);

}  // namespace vash
