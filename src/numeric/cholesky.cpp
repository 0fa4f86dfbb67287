#include "numeric/cholesky.h"

#include <Eigen/Cholesky>

namespace vash {

std::optional<Vector> solve_positive_definite(const Matrix& matrix, const Vector& right) {
  const Eigen::LLT<Matrix> factors(matrix);
  if (factors.info() != Eigen::Success) return std::nullopt;
  Vector solution = factors.solve(right);
  if (!solution.allFinite()) return std::nullopt;
  return solution;
}

}  // namespace vash
