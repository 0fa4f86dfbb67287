// Zero counts whose fitted count is zero too, as in a group that has no reads (Lun and Smyth 2017).
// Their logs agree whatever the gene's variance is, so they say nothing about it.
//
// A Poisson fit sends such counts to zero along a direction of the design that is zero at every
// positive count, and not positive at any zero. So only the directions that the positive counts
// leave free need fitting, and most genes have none.
#pragma once

#include <vector>

#include "linear/batch.h"
#include "linear/qr.h"

namespace vash::weights {

/// Each thread needs its own.
class FittedZeros {
 public:
  /// `basis` must outlive this object.
  explicit FittedZeros(const linear::Basis& basis);

  /// Sets `tile.informative` from the counts in `tile.values`, and from `tile.weights`.
  void mark(linear::Tile& tile);

 private:
  /// Those of `zeros` whose fitted count is zero, once `qr_` holds Q'Q over the positive counts.
  std::vector<Index> find(const std::vector<Index>& zeros);

  const linear::Basis& basis_;
  Vector leverages_;
  Matrix gram_;
  linear::OrderedQr qr_;
  Vector effects_;
};

}  // namespace vash::weights
