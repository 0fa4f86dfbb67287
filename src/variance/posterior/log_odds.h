// The B statistic: the log odds that a coefficient is not zero (Smyth 2004, sections 5 and 6.3).
//
// Its formula needs one t distribution. So each p-value is turned into the t statistic that has
// it under a single inverse gamma as wide as the prior. With one component that is the gene's own
// t. With more, B still ranks the genes as their p-values do.
#pragma once

#include "numeric/parallel.h"
#include "variance/model.h"

namespace vash {

/// The moderated test of one coefficient.
struct TestedCoefficient {
  PerGene t;
  PerGene p_value;
  PerGene unscaled;
  double* log_odds;  ///< Where the result goes.
};

struct LogOddsOptions {
  double proportion;  ///< The assumed share of coefficients that are not zero.
  double least_effect_variance;
  double most_effect_variance;
};

/// Fills in the log odds. Returns, for each coefficient, the estimated variance of its non-zero
/// values over the gene's own variance. With an empty `prior`, the tests are t on the variances'
/// df.
Vector log_odds(const Variances& variances, const Mixture& prior,
                const std::vector<TestedCoefficient>& coefficients, const LogOddsOptions& options,
                const Execution& execution);

}  // namespace vash
