// voom (Law et al. 2014): log counts per million, and a precision weight for each.
//
// A first fit gives each gene's residual sd. A curve of the sd's square root against the mean log
// count is fitted to all the genes. A value's weight is that curve, at its fitted log count, to the
// power -4. So weights can be made whenever a gene is read, and are never stored.
#pragma once

#include <variant>
#include <vector>

#include "linear/batch.h"
#include "weights/lowess.h"

namespace vash::weights {

using IntegerView = Eigen::Map<const Eigen::MatrixXi>;

/// In each matrix but `values`, one row may serve all genes and one column all samples.
struct Counts {
  std::variant<MatrixView, IntegerView> values;  ///< Genes by samples: finite, and not negative.
  /// log2((library size + 1) / 1e6), which turns a log count per million into a log count.
  MatrixView log_libraries;
  MatrixView weights;           ///< Known beforehand. They multiply voom's.
  Vector first_sample_weights;  ///< They multiply `weights` in the first fit only.
};

/// The points that the curve is fitted to, with a row for each of `genes`. In the first column all
/// values count. The second leaves out the zeros whose fitted count is zero.
struct MeanVariance {
  Matrix mean;     ///< Of the log counts.
  Matrix root_sd;  ///< NaN without reads, or without residual degrees of freedom.
};

MeanVariance first_fit(const Counts& counts, const linear::Basis& basis,
                       const std::vector<Index>& genes, const Execution& execution);

/// The log counts per million, with their weights. The arguments must outlive the source.
linear::Source voom_source(const Counts& counts, const linear::Basis& basis, const Curve& curve);

}  // namespace vash::weights
