// The weights of a mixture whose components are fixed.
#pragma once

#include "numeric/parallel.h"
#include "numeric/types.h"

namespace vash {

struct WeightOptions {
  Vector start;               ///< Empty for equal weights.
  Vector pseudo_counts;       ///< A Dirichlet penalty's parameters, less 1. Empty for no penalty.
  double tolerance = 1e-6;    ///< Stop when the optimality gap is below this.
  int em_steps = 12;          ///< SQUAREM-accelerated EM steps before the Newton finish.
  int max_iterations = 5000;  ///< EM and Newton steps together.
  Execution execution;
};

struct WeightFit {
  Vector weights;
  double log_likelihood;  ///< Without the penalty.
  double objective;       ///< With it.
  double optimality_gap;  ///< No other weights gain more than this in the objective.
  int iterations;
  bool converged;
};

/// Maximises sum_i count_i log(sum_k likelihood_ik w_k) + sum_k pseudo_count_k log(w_k) over the
/// simplex. Weights that are not needed come out as exactly zero.
///
/// Scale each row of the likelihood so that its largest entry is near 1. The result does not
/// depend on the number of threads.
WeightFit fit_weights(const Matrix& likelihood, const Vector& counts, const WeightOptions& options);

/// Turns log-likelihoods into likelihoods whose largest entry in each row is 1, and returns the
/// logarithm of what each row was divided by.
Vector exponentiate_rows(Matrix& log_likelihood);

}  // namespace vash
