// Small symmetric systems, by Eigen's Cholesky factorisation, with its failure as a value.
#pragma once

#include <optional>

#include "numeric/types.h"

namespace vash {

/// The x with matrix * x = right, or nothing if the matrix is not positive definite.
/// Only the lower triangle is read.
std::optional<Vector> solve_positive_definite(const Matrix& matrix, const Vector& right);

}  // namespace vash
