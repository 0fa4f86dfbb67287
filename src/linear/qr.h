// The QR factorisation X = Q R of a small matrix, with its columns kept in order.
//
// A column that depends on earlier ones is passed over, which is how lm() and limma find the rank.
// Eigen's QR either ignores the rank or reorders the columns, and allocates on every call.
#pragma once

#include <vector>

#include "numeric/types.h"

namespace vash::linear {

/// Gram-Schmidt, repeated wherever much cancels, which is as stable as Householder's method.
/// One object serves any number of matrices of one size. Each thread needs its own.
class OrderedQr {
 public:
  OrderedQr(Index rows, Index columns);

  /// Where the caller writes a column of X, before factorise().
  Eigen::Map<Vector> column(Index j) { return {&basis_(0, j), rows_}; }

  /// A column is dependent if less than `tolerance` of its length is left once the earlier ones
  /// are projected out, or if there are `most_rank` independent ones before it.
  void factorise(double tolerance, Index most_rank);

  Index rank() const { return static_cast<Index>(independent_.size()); }
  /// The numbers of the independent columns, rising.
  const std::vector<Index>& independent() const { return independent_; }
  /// Column k of Q, for k below the rank.
  Eigen::Map<const Vector> basis(Index k) const { return {&basis_(0, independent_[k]), rows_}; }
  /// R: the coordinates in Q of every column of X. Rows from the rank on are zero.
  const Matrix& triangle() const { return triangle_; }

  /// Where the caller writes a response y, before project().
  Eigen::Map<Vector> response() { return column(triangle_.cols()); }

  /// Puts Q'y in `effects`, replaces y by its residuals, and returns their sum of squares.
  double project(Vector& effects);

  /// Finds the g with R'g = c, so that c'beta = g'Q'y and |g| is its unscaled standard error.
  /// Returns false if there is none: c is then outside the row space of X, and not estimable.
  /// `c` and `g` have an entry for each column of X.
  bool solve_transposed(const double* c, double* g) const;

 private:
  /// Takes the independent columns out of `vector`, and adds what it took to `coordinates`.
  void orthogonalise(double* vector, double* coordinates) const;

  Index rows_;
  Matrix basis_;  ///< X and y, which become Q and the residuals. Rows of zeros pad it.
  Matrix triangle_;
  Vector uncertainty_;  ///< How far each dependent column is known to lie in the span of Q.
  std::vector<Index> independent_;
  std::vector<Index> dependent_;
};

}  // namespace vash::linear
