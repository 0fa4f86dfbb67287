// A table of counts: its totals, and the filter of Chen, Lun and Smyth (2016).
#pragma once

#include <variant>
#include <vector>

#include "numeric/parallel.h"
#include "numeric/types.h"

namespace vash::weights {

using IntegerView = Eigen::Map<const Eigen::MatrixXi>;

/// Genes by samples. R keeps whole counts as integers, and converting them would copy the table.
using CountView = std::variant<MatrixView, IntegerView>;

struct CountTotals {
  Vector samples;  ///< NaN for a sample that has a missing count.
  Vector genes;
  double smallest;
  double largest;
};

CountTotals count_totals(const CountView& counts, const Execution& execution);

/// Each sample's total over some `genes`.
Vector kept_totals(const CountView& counts, const std::vector<Index>& genes,
                   const Execution& execution);

/// For each of `genes`, the number of samples in which count * scale reaches `cutoff`; and 0 for
/// the other rows. There is one of `scales` for each sample.
Vector samples_reaching(const CountView& counts, const std::vector<Index>& genes,
                        const Vector& scales, double cutoff, const Execution& execution);

/// The geometric mean of each row, or NaN if the row has a value that is not positive and finite.
Vector geometric_means(const MatrixView& factors, const Execution& execution);

}  // namespace vash::weights
