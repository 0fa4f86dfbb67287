// voom (Law et al. 2014): log counts per million, and a precision weight for each.
//
// A first fit gives each gene's residual sd. A curve of the sd's square root against the mean log
// count is fitted to all the genes. A value's weight is that curve, at its fitted log count, to the
// power -4. So weights can be made whenever a gene is read, and are never stored.
#pragma once

#include <optional>
#include <vector>

#include "linear/batch.h"
#include "weights/counts.h"
#include "weights/lowess.h"

namespace vash::weights {

/// What removes the bias from the log counts of samples with very few reads. R/weights-shallow.R
/// has the reasons. All logs are to the base 2.
struct ShallowSamples {
  Vector log_shares;  ///< Of each sample in a gene's reads. NaN for a sample that is not shallow.
  Vector shifts;      ///< The errors of their log library sizes.
  Curve bias;         ///< Of a log count, against the log of the expected count.
};

struct Counts {
  CountView values;      ///< Finite, and not negative.
  Vector library_sizes;  ///< Normalised, one for each sample.
  /// Like `values`, or empty. Over their geometric mean, a gene's lengths multiply the library
  /// sizes. Any other offsets that differ by gene act in the same way.
  MatrixView lengths;
  std::optional<ShallowSamples> shallow;
  /// Known beforehand, they multiply voom's. One row may serve all genes, and one column all
  /// samples.
  MatrixView weights;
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
