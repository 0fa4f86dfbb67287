// The genes of the two-groups model: each one's contrasts, and what is known of its variance.
#pragma once

#include <vector>

#include "numeric/parallel.h"
#include "numeric/types.h"

namespace vash::lemma {

/// This bounds a gene's matrices, so that they live on the stack.
constexpr int kMostContrasts = 20;

/// The data, one row per gene, in units where a typical variance and a typical error are both 1.
struct Observations {
  /// Contrasts in which the effects are independent and have one variance.
  MatrixView difference;
  /// The covariance of the contrasts as measured, over the gene's variance: one column per entry.
  MatrixView covariance;
  /// Turns the contrasts as measured into those of `difference`.
  MatrixView whitening;
  /// The variance's posterior, one column per inverse gamma. A known variance has infinite shape.
  MatrixView weight;
  MatrixView shape;
  MatrixView variance;  ///< Rate over shape.
  PerGene count;        ///< 1, or 0 for a gene that is not used in the fit.
};

/// The points of log_gamma_rule.h for one shape.
struct Quadrature {
  double shape;  ///< Infinite for a known variance, which uses nothing else here.
  double step;
  double ratio;           ///< exp(step).
  double top;             ///< The logarithm of the highest point.
  double top_value;       ///< exp(top).
  double log_constant;    ///< A point x has the log weight log_constant + shape (1 + x - exp(x)).
  double log_t_constant;  ///< Of the t density that the integral is when there is no effect.
};

/// One inverse gamma of a gene's posterior.
struct VariancePart {
  double log_weight;
  double variance;
  Index rule;  ///< Its place in Genes::rules.
};

/// One column per gene. Each gene has its own axes, the eigenvectors of its covariance, along which
/// its errors are independent.
struct Genes {
  Matrix difference;
  Matrix unscaled;  ///< The error's variance along each axis, over the gene's variance.
  Matrix axes;      ///< Orthogonal matrices whose columns are the axes. Empty for one contrast.
  Vector count;
  Vector typical_variance;  ///< One over the posterior mean of the precision.
  Index parts_per_gene = 1;
  std::vector<VariancePart> parts;
  std::vector<Quadrature> rules;

  Index size() const { return difference.cols(); }
  Index contrasts() const { return difference.rows(); }
  /// The variance of the gene's errors, averaged over its axes.
  double error_variance(Index gene) const {
    return typical_variance[gene] * unscaled.col(gene).mean();
  }
  /// The length of the gene's contrasts in standard errors, with its sign if there is one.
  double z_score(Index gene) const;
};

Genes prepare_genes(const Observations& observations, const Execution& execution);

}  // namespace vash::lemma
