// Small symmetric systems. Eigen's solvers are slow to compile, so only cholesky.cpp uses them.
#pragma once

#include <optional>

#include "numeric/types.h"

namespace vash {

/// The x with matrix * x = right, or nothing if the matrix is not positive definite.
/// Only the lower triangle is read.
std::optional<Vector> solve_positive_definite(const Matrix& matrix, const Vector& right);

}  // namespace vash
