// Weighted least squares for all the genes of a tile at once, by the normal equations.
//
// They lose twice the digits that a QR does. But they are formed on an orthonormal basis Q of the
// design, so their condition number is at most the ratio of a gene's weights, however the design is
// scaled. Eigen cannot factorise many small matrices side by side, which is what makes this fast.
#pragma once

#include "linear/basis.h"
#include "linear/tile.h"

namespace vash::linear {

/// Each thread needs its own. With Q'WQ = L L', a gene's coefficients have the covariance G'G for
/// G = L^-1.
class BatchFit {
 public:
  /// `basis` must outlive this object.
  explicit BatchFit(const Basis& basis);

  /// Fits each gene without weights.
  void project(const Lanes& values);

  /// Fits each gene with its own weights. A direction of Q that a gene's samples cannot estimate is
  /// passed over, so its residuals and leverages are right at any rank.
  void solve(const Lanes& values, const Lanes& weights);

  const Lanes& coefficients() const { return coefficients_; }
  const Lanes& residuals() const { return residuals_; }  ///< Not weighted.
  /// The weighted sum of the squared residuals.
  Lane squares(const Lanes& weights) const;

  // The rest need solve().

  const Lane& rank() const { return rank_; }
  /// The smallest pivot over the largest diagonal entry: about one over the condition number.
  /// Levels in which a gene has no sample do not count.
  const Lane& conditioning() const { return conditioning_; }
  /// log det(Q'WQ), over the directions that can be estimated.
  Lane log_determinant() const;
  /// Puts L^-1 c in `factor`, and returns its squared length: the variance of c'coefficients.
  /// It is NaN if c needs a level in which the gene has no sample.
  Lane variance_of(const double* c, Lanes& factor) const;
  /// The same for a sample's fitted value, whose factor is zero in the other samples' levels. So
  /// the first columns of `factor` get only its own level's term, and those of the dense columns.
  Lane variance_at(Index sample, Lanes& factor) const;

 private:
  void factorise(const Lanes& weights);
  void forward_substitute(Lanes& x) const;
  /// result = Q' values.
  void coordinates_of(const Lanes& values, Lanes& result) const;
  void subtract_fitted(const Lanes& values);
  /// The column of `lower_` that holds L(i, j), for a dense i.
  Index at(Index i, Index j) const { return (i - basis_.levels) * size_ + j; }

  const Basis& basis_;
  Index size_;
  Lanes coefficients_;
  Lanes residuals_;
  /// The dense columns' rows of L. The others have only a diagonal. It is allocated by solve().
  Lanes lower_;
  Lanes inverse_diagonal_;
  Lanes weighted_;
  Lanes step_;
  Vector products_;
  Lane rank_;
  Lane conditioning_;
};

/// 1 for a positive value and 0 for zero. Unlike a comparison, this is vectorised.
inline Lane is_positive(const Lane& values) { return (values * 1e300 * 1e300).min(1.0); }

/// How many of each gene's weights are positive.
inline Lane observed_counts(const Lanes& weights) {
  Lane counts = Lane::Zero();
  for (Index i = 0; i < weights.cols(); ++i) counts += is_positive(weights.col(i));
  return counts;
}

}  // namespace vash::linear
