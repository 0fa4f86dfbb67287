// The pass that gives each gene its estimates, averaged over the posterior of its variances.
#pragma once

#include <vector>

#include "linear/tile.h"
#include "mixed/prior.h"

namespace vash::mixed {

struct Model {
  MatrixView design;     ///< Samples by coefficients.
  MatrixView contrasts;  ///< Coefficients by contrasts.
  Structure structure;
  Prior prior;
  MatrixView covariates;  ///< With one row per gene.
  /// 1 for a gene whose residuals inform its variances. Any other has 0, and keeps the prior.
  PerGene informative;
};

/// Where the results go, with one row per gene. A result that does not exist is R's NA.
struct Estimates {
  MatrixOutput means;   ///< One column per contrast.
  MatrixOutput errors;  ///< The scale of the t that stands for the posterior.
  MatrixOutput df;      ///< Its degrees of freedom.
  /// No columns, or the entries of a G for which G'G is the correlation of the contrasts.
  MatrixOutput factors;
  MatrixOutput shares;  ///< Of the variance: one column for each term, and one for the residual.
  double* sd;           ///< The moderated root of the total variance.
  double* converged;    ///< 1 or 0.
};

void estimate_contrasts(const linear::Source& source, const std::vector<Index>& genes,
                        const Model& model, const Estimates& output, const Execution& execution);

}  // namespace vash::mixed
