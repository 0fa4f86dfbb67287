// The columns whose weighted sum is log(trend): a few for each covariate.
#pragma once

#include <cmath>
#include <vector>

#include "numeric/parallel.h"
#include "numeric/types.h"

namespace vash {

/// A gene lacks a covariate if its first column is not finite there.
struct Covariate {
  MatrixView values;  ///< One row per gene.
  bool smooth;        ///< Whether its one column gets a spline. If not, each column gets a slope.

  bool is_known(Index gene) const { return std::isfinite(values(gene, 0)); }
};

struct TrendBasis {
  /// Over the fitted genes each column has mean 0 and variance 1, and those of one covariate are
  /// uncorrelated.
  Matrix columns;
  std::vector<Range> of_covariate;  ///< Which columns each covariate has. It may have none.
};

/// Genes that lack a covariate get a column for their own level.
TrendBasis trend_basis(const std::vector<Covariate>& covariates, const std::vector<bool>& fitted,
                       const Execution& execution);

}  // namespace vash
