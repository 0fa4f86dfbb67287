// Vectors and matrices over the parameters. They have a few rows, at which Eigen's general
// factorisations spend most of their time in setting up.
#pragma once

#include <optional>

#include "numeric/types.h"

namespace vash::mixed {

/// R/model-mixed-plan.R refuses models with more variances and correlations than this.
constexpr int kMostParameters = 16;

/// A value for each parameter, or for each pair of them, with room for the residual variance too.
using SmallVector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMostParameters + 1, 1>;
using SmallMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, kMostParameters + 1,
                                  kMostParameters + 1>;

/// The lower Cholesky factor, or nothing if the matrix is not positive definite.
std::optional<SmallMatrix> cholesky(const SmallMatrix& matrix);

SmallMatrix invert_lower(const SmallMatrix& root);

/// The inverse of root root'.
SmallMatrix inverse_from(const SmallMatrix& root);

}  // namespace vash::mixed
