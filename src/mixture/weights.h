// The weights of a mixture whose components are fixed. The problem is concave. SQUAREM-accelerated
// EM finds which components matter, and Newton steps finish, since EM creeps near the optimum.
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

/// A likelihood matrix that is read a block of rows at a time, so that it need not be in memory.
class LikelihoodRows {
 public:
  struct View {
    const double* first;
    Index stride;  ///< From one column to the next.
    const double* column(Index k) const { return first + k * stride; }
  };

  virtual ~LikelihoodRows() = default;
  virtual Index columns() const = 0;
  /// `rows` is one of the blocks of kBlockSize. The view may point into `scratch`. It must be safe
  /// to call this on several threads.
  virtual View read(Range rows, Matrix& scratch) const = 0;
};

/// A matrix in memory, which must outlive this object.
class WholeLikelihood : public LikelihoodRows {
 public:
  /// `values` is a Matrix, or a view of one.
  template <class Values>
  explicit WholeLikelihood(const Values& values)
      : values_(values.data(), values.rows(), values.cols()) {}
  Index columns() const override { return values_.cols(); }
  View read(Range rows, Matrix& /*scratch*/) const override {
    return {values_.data() + rows.begin, values_.rows()};
  }

 private:
  MatrixView values_;
};

/// Maximises sum_i count_i log(sum_k likelihood_ik w_k) + sum_k pseudo_count_k log(w_k) over the
/// simplex. Weights that are not needed come out as exactly zero.
///
/// Scale each row of the likelihood so that its largest entry is near 1. The result does not
/// depend on the number of threads.
WeightFit fit_weights(const Matrix& likelihood, const Vector& counts, const WeightOptions& options);
WeightFit fit_weights(const LikelihoodRows& likelihood, const Vector& counts,
                      const WeightOptions& options);

/// Turns log-likelihoods into likelihoods whose largest entry in each row is 1, and returns the
/// logarithm of what each row was divided by.
Vector exponentiate_rows(Eigen::Ref<Matrix> log_likelihood);

}  // namespace vash
