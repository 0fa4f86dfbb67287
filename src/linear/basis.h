// An orthonormal basis of a design, which keeps the design's sparsity.
//
// The columns of one factor, such as subjects or groups, have no sample in common. They come first
// in the basis, where they stay apart under any weights. A gene's fit then costs time only in the
// square of the number of other columns, however many levels the factor has.
#pragma once

#include <vector>

#include "numeric/types.h"

namespace vash::linear {

struct Basis {
  /// `design` has independent columns, at least one. `contrasts` has a row for each.
  Basis(const MatrixView& design, const MatrixView& contrasts);

  Index size() const { return columns.cols(); }
  /// How many columns follow the levels.
  Index dense() const { return size() - levels; }

  Matrix columns;      ///< Q: samples by the design's rank.
  Matrix rows;         ///< Its transpose.
  Matrix coordinates;  ///< Each contrast as weights of Q's coefficients.
  /// This many first columns are the *levels*: indicators that share no sample.
  Index levels = 0;
  std::vector<Index> level;  ///< Which of them each sample is in, or 0 if it is in none.
  Vector entry;              ///< Its value of Q there, or 0 if it is in none.
};

}  // namespace vash::linear
