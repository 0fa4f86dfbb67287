// Zero counts whose fitted count is zero too, as in a group that has no reads (Lun and Smyth 2017).
// Their logs agree whatever the gene's variance is, so they say nothing about it.
//
// A Poisson fit sends such counts to zero along a direction of the design that is zero at every
// positive count, and not positive at any zero. So only the directions that the positive counts
// leave free need fitting, and most genes have none. A level with no reads is such a direction, and
// any other level's coefficient follows from those of the dense columns.
#pragma once

#include <vector>

#include "linear/batch.h"
#include "linear/qr.h"

namespace vash::weights {

/// Estimated counts are seldom exactly zero. Up to this one, a log count is within 0.03 of that of
/// zero, and says as little.
constexpr double kNoReads = 0.01;

/// Each thread needs its own.
class FittedZeros {
 public:
  /// `basis` must outlive this object.
  explicit FittedZeros(const linear::Basis& basis);

  /// Sets `tile.informative` from the counts in `tile.values`, and from `tile.weights`.
  void mark(linear::Tile& tile);

 private:
  /// Sets `shares_` and `rest_` from `positive_`.
  void eliminate_levels();
  /// Those of `zeros` that the dense columns can send to zero, once eliminate_levels() has run.
  std::vector<Index> lowered_by_dense(const std::vector<Index>& zeros);

  const linear::Basis& basis_;
  Vector leverages_;
  std::vector<Index> positive_;  ///< The samples in which a gene has reads.
  Vector shares_;                ///< Of each level's squared length, in those samples.
  Matrix slopes_;                ///< Of the dense columns on each level, over those samples.
  Matrix rest_;                  ///< Each sample's dense entries, less that regression.
  linear::OrderedQr qr_;
  Vector effects_;
};

}  // namespace vash::weights
