// One linear model, fitted to every row of a matrix.
#pragma once

#include "numeric/parallel.h"
#include "numeric/types.h"

namespace vash {

struct RowFits {
  Matrix effects;  ///< Each row's coordinates in the basis.
  Vector residual_squares;
  Vector means;  ///< Unweighted.
};

/// Projects each row of `data`, times `root_weights`, on the orthonormal columns of `basis`.
/// A row with a value that is not finite gets residual squares that are not finite.
RowFits project_rows(const MatrixView& data, const MatrixView& basis, const Vector& root_weights,
                     const Execution& execution);

}  // namespace vash
