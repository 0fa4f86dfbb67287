// The likelihood of the trend's coefficients, for a given prior.
#pragma once

#include <vector>

#include "numeric/newton.h"
#include "variance/prior/trend_basis.h"
#include "variance/summary/summary.h"

namespace vash {

class TrendCurve {
 public:
  /// Only the genes marked in `fitted` are used. The arguments must outlive this object.
  TrendCurve(const Variances& variances, const TrendBasis& basis, const std::vector<bool>& fitted,
             const Execution& execution);

  const Vector& coefficients() const { return coefficients_; }
  const Array& trend() const { return trend_; }
  void move_to(const Vector& coefficients);

  /// The genes marked in `used`, with the present trend taken out.
  std::vector<Node> nodes(const std::vector<bool>& used);

  struct Progress {
    double gain;  ///< In log-likelihood.
    bool converged;
  };

  /// Maximises the likelihood as if no gene had more than `most_df`.
  Progress fit(const Mixture& prior, double most_df, double tolerance);

  /// The coefficients of the first `columns` columns that best reproduce the present log trend,
  /// followed by zeros, for each number of columns asked for.
  std::vector<Vector> projections(const std::vector<Index>& columns) const;

 private:
  Variances variances() const;
  void limit_df(const std::vector<bool>& used, double most);
  Quadratic likelihood(const Mixture& prior) const;

  const Variances& given_;
  const Matrix& basis_;
  const std::vector<bool>& fitted_;
  const Execution& execution_;
  double ridge_;
  Array df_;
  Array trend_;
  Vector coefficients_;
};

}  // namespace vash
