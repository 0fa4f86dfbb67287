// A block of rows, from the list that block_of() makes in R to what the core reads.
#pragma once

#include <optional>
#include <vector>

#include "bindings.h"
#include "linear/batch.h"
#include "weights/voom.h"

namespace vash {

/// It points into R's memory, and its sources point into it.
class BlockView {
 public:
  /// `design` has a row for each sample, and independent columns.
  BlockView(const Rcpp::List& block, const Rcpp::NumericMatrix& design);

  Index rows() const { return rows_; }
  /// The rows that were not filtered out.
  std::vector<Index> genes() const;
  const linear::Basis& basis();
  /// One of these two is set.
  const std::optional<linear::Data>& logs() const { return logs_; }
  const std::optional<weights::Counts>& counts() const { return counts_; }
  /// Log values and all their weights. Counts must have their curve by now.
  linear::Source source();

 private:
  Rcpp::List block_;
  MatrixView design_;
  Index rows_;
  std::optional<linear::Basis> basis_;
  std::optional<linear::Data> logs_;
  std::optional<weights::Counts> counts_;
  std::optional<weights::Curve> curve_;
};

}  // namespace vash
