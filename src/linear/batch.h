// Weighted least squares for all the genes of a tile at once, by the normal equations.
//
// They lose twice the digits that a QR does. But they are formed on an orthonormal basis Q of the
// design, so their condition number is at most the ratio of a gene's weights, however the design is
// scaled. Eigen cannot factorise many small matrices side by side, which is what makes this fast.
#pragma once

#include "linear/tile.h"

namespace vash::linear {

/// A design as Q R.
struct Basis {
  /// `contrasts` has a row for each column of `design`.
  Basis(const MatrixView& design, const MatrixView& contrasts);

  Matrix columns;      ///< Q: samples by the design's rank.
  Matrix rows;         ///< Its transpose.
  Matrix coordinates;  ///< Each contrast as weights of Q's coefficients, or NaN if it is none.
};

/// Each thread needs its own. With Q'WQ = L L', a gene's coefficients have the covariance G'G for
/// G = L^-1.
class BatchFit {
 public:
  /// `basis` must outlive this object.
  explicit BatchFit(const Basis& basis);

  /// Fits coefficients = values * loadings, which serves weights that all genes share.
  void project(const Lanes& values, const Matrix& loadings);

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
  const Lane& conditioning() const { return conditioning_; }
  /// log det(Q'WQ), over the directions that can be estimated.
  Lane log_determinant() const;
  /// Puts L^-1 c in `factor`, and returns its squared length: the variance of c'coefficients.
  Lane variance_of(const double* c, Lanes& factor) const;

 private:
  void factorise(const Lanes& weights);
  void forward_substitute(Lanes& x) const;
  void subtract_fitted(const Lanes& values);
  double* lower(Index i, Index j) { return &lower_(0, i * size_ + j); }

  const Basis& basis_;
  Index size_;
  Lanes coefficients_;
  Lanes residuals_;
  Lanes lower_;  ///< L, row by row. It is allocated only by solve().
  Lanes inverse_diagonal_;
  Lanes weighted_;
  Lanes step_;
  Vector products_;
  Lane rank_;
  Lane conditioning_;
};

/// How many of each gene's weights are positive.
inline Lane observed_counts(const Lanes& weights) {
  Lane counts = Lane::Zero();
  // This is 1 for any positive weight, and unlike a comparison it is vectorised.
  for (Index i = 0; i < weights.cols(); ++i) counts += (weights.col(i) * 1e300 * 1e300).min(1.0);
  return counts;
}

}  // namespace vash::linear
