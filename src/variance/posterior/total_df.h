// A shortcut to each gene's equivalent degrees of freedom, `df.total`: those of the t distribution
// that has the same critical value as the gene's mixture. store_intervals() in moderate.cpp solves
// for them exactly. The p-values do not depend on them.
#pragma once

#include <functional>
#include <optional>

#include "variance/posterior/posterior.h"

namespace vash {

/// When all genes have the same df, anything about the posterior's shape is a smooth function of
/// log(s2hat / trend) alone. Solving for the equivalent df on a lattice, and interpolating, is
/// then much cheaper than solving for each gene. The intervals change by under 1e-4.
class TotalDfTable {
 public:
  /// Fills its second argument with the total df of the variances in its first.
  using Solver = std::function<void(const Variances&, double*)>;

  /// Nothing if the genes differ in df, or are too few to repay a table.
  static std::optional<TotalDfTable> build(const Variances& variances, const Mixture& prior,
                                           const Solver& solve);

  Block operator()(const VariancePosterior& posterior) const;

 private:
  double start_ = 0;  ///< The log(h / trend) of the first point.
  double spacing_ = 1;
  Array inverse_df_;
};

}  // namespace vash
