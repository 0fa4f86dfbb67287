// A linear model with a random intercept for each gene, in two passes over the data. The first
// gives the likelihood of the correlation on a grid. The second averages over its posterior.
#pragma once

#include <vector>

#include "linear/tile.h"
#include "numeric/parallel.h"
#include "repeated/grid_fit.h"

namespace vash::repeated {

/// Where the first pass writes, with one row per gene and one column per correlation.
struct Profiles {
  MatrixOutput log_s2;  ///< The log of the residual variance, which is at least kLeastVariance.
  /// REML, with a flat prior for the log variance. Each gene's is known up to a constant.
  MatrixOutput log_likelihood;
  double* df;
  /// Where the likelihood peaks, in steps from the first correlation. It may be negative.
  double* peak;
};

/// Values that say nothing about the variance are left out. Only the rows of `genes` are written.
void profile_correlations(const linear::Source& source, const std::vector<Index>& genes,
                          const Model& model, const Profiles& output, const Execution& execution);

/// Each gene's posterior for its correlation and variance, with one column per correlation.
struct PosteriorView {
  MatrixView weights;
  MatrixView log_means;  ///< Of the variance, given the correlation.
  PerGene log_variance;  ///< The variance of its logarithm given the correlation, on average.
};

/// Where the second pass writes, with one row per gene and one column per contrast.
struct Estimates {
  MatrixOutput means;
  MatrixOutput errors;  ///< The scale of the t that stands for the posterior.
  MatrixOutput df;      ///< Its degrees of freedom.
  /// No columns, or the entries of a G for which G'G is the correlation of the contrasts.
  MatrixOutput factors;
};

void estimate_contrasts(const linear::Source& source, const std::vector<Index>& genes,
                        const Model& model, const PosteriorView& posterior, const Estimates& output,
                        const Execution& execution);

}  // namespace vash::repeated
