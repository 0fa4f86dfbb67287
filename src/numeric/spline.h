// A natural cubic spline basis for a covariate.
//
// splines::ns() spans the same curves, but at 100,000 genes it takes nearly as long as all of
// vash(trend = TRUE).
#pragma once

#include <vector>

#include "numeric/parallel.h"
#include "numeric/types.h"

namespace vash {

/// Up to `most_terms` columns that span the natural cubic splines with knots at quantiles of the
/// covariate, without the constant. There are fewer if it takes few values, and none if it is
/// constant.
///
/// The knots use only the rows marked in `reference`, whose covariates must be finite. A very
/// skewed covariate is taken on a log scale. The curve is linear beyond the outer knots and soon
/// flat, so a wild value has little leverage. A row whose covariate is not finite has an arbitrary
/// value.
Matrix spline_basis(const PerGene& covariate, const std::vector<bool>& reference, Index most_terms,
                    const Execution& execution);

}  // namespace vash
