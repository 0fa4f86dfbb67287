#include "mixed/small.h"

#include <cmath>

namespace vash::mixed {

std::optional<SmallMatrix> cholesky(const SmallMatrix& matrix) {
  std::optional<SmallMatrix> result(std::in_place, SmallMatrix::Zero(matrix.rows(), matrix.rows()));
  SmallMatrix& root = *result;
  for (Index i = 0; i < matrix.rows(); ++i) {
    for (Index j = 0; j <= i; ++j) {
      double rest = matrix(i, j);
      for (Index k = 0; k < j; ++k) rest -= root(i, k) * root(j, k);
      if (i == j && !(rest > 0)) return std::nullopt;
      root(i, j) = i == j ? std::sqrt(rest) : rest / root(j, j);
    }
  }
  return result;
}

SmallMatrix invert_lower(const SmallMatrix& root) {
  SmallMatrix inverse = SmallMatrix::Zero(root.rows(), root.rows());
  for (Index i = 0; i < root.rows(); ++i) {
    inverse(i, i) = 1 / root(i, i);
    for (Index j = 0; j < i; ++j) {
      for (Index k = j; k < i; ++k) inverse(i, j) -= root(i, k) * inverse(k, j) * inverse(i, i);
    }
  }
  return inverse;
}

SmallMatrix inverse_from(const SmallMatrix& root) {
  const SmallMatrix inverse = invert_lower(root);
  return inverse.transpose().lazyProduct(inverse);
}

}  // namespace vash::mixed
