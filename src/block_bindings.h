// A block of rows, from the list that read_block() makes in R to what the core reads.
#pragma once

#include <optional>
#include <vector>

#include "bindings.h"
#include "linear/batch.h"
#include "weights/voom.h"

namespace vash {

/// Views that never copy. R wraps a large matrix whose names have been changed, and
/// Rcpp::NumericMatrix, which asks to write, would make R duplicate it.
MatrixView read_only_view(const Rcpp::RObject& matrix);
weights::CountView count_view(const Rcpp::RObject& matrix);

/// The positions of the flags that are set. There must be one flag for each of the `rows`.
std::vector<Index> flagged_rows(const Rcpp::LogicalVector& flags, Index rows);

/// It points into R's memory, and its sources point into it.
class BlockView {
 public:
  /// `design` has a row for each sample, and independent columns.
  BlockView(const Rcpp::List& block, const Rcpp::NumericMatrix& design);

  Index rows() const { return rows_; }
  /// The rows that were not filtered out.
  const std::vector<Index>& genes() const { return genes_; }
  /// Gives the other rows a `value`, in each of some vectors and matrices with one row per gene.
  void fill_filtered(const Rcpp::List& results, double value) const;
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
  std::vector<Index> genes_;
  std::optional<linear::Basis> basis_;
  std::optional<linear::Data> logs_;
  std::optional<weights::Counts> counts_;
  std::optional<weights::Curve> curve_;
};

}  // namespace vash
