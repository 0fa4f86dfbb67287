// The random terms of a mixed model, arranged for elimination.
//
// Times the square roots of their weights, a gene's values have the covariance s^2 (I + Z G Z').
// One grouping splits the samples into blocks. The terms that are nested in it have a few columns
// of Z in each block, and are eliminated block by block. The other terms are called crossed. Their
// columns join the fixed effects in one dense matrix.
#pragma once

#include <vector>

#include "mixed/small.h"

namespace vash::mixed {

/// Where entry (i, j), j <= i, is in a triangle that is stored row by row.
inline Index packed(Index i, Index j) { return i * (i + 1) / 2 + j; }

/// Sorts some values, and drops repeats.
void sort_distinct(std::vector<Index>& values);

Index position_in(const std::vector<Index>& sorted, Index value);

/// Its parameters are the log ratio of each column's variance to the residual one, and then the
/// atanh of the columns' partial correlations. Any real values give a valid covariance.
struct Term {
  std::vector<Index> level;  ///< Of each sample, counted from 0.
  Matrix columns;            ///< Samples by the effects that each level has.
  bool crossed;

  Index size() const { return columns.cols(); }
  Index parameters() const { return packed(size(), 0); }
  Index levels() const;
};

/// The nonzero entries of some columns of Z, with a column here for each sample.
struct SparseRows {
  Eigen::Matrix<Index, Eigen::Dynamic, Eigen::Dynamic> column;
  Matrix value;
};

struct SampleBlock {
  std::vector<Index> samples;
  std::vector<Index> terms;    ///< The term of each level that lies in the block.
  Index size = 0;              ///< The columns of Z that those levels have.
  std::vector<Index> crossed;  ///< The crossed columns that the samples touch, rising.
};

struct Structure {
  /// `block` has each sample's block, counted from 0.
  Structure(std::vector<Term> random_terms, const std::vector<Index>& block);

  std::vector<Term> terms;
  Index parameters = 0;
  Index crossed_size = 0;  ///< Their columns go term by term, and level by level.
  std::vector<SampleBlock> blocks;
  SparseRows nested;   ///< Its columns count within a block.
  SparseRows crossed;  ///< Its columns are positions in a block's `crossed`.
};

}  // namespace vash::mixed
