// The screen: which genes are used to estimate the prior, and why each of the others is not.
#pragma once

#include <optional>
#include <vector>

#include "variance/summary/summary.h"

namespace vash {

/// A gene has the first reason that applies. R names them in this order.
enum class Reason : int {
  kUsed,
  kNoVariance,  ///< It has no degrees of freedom, or no finite variance.
  kRounding,    ///< Its variance is zero or only rounding error: see rounding.h.
  kTied,        ///< Its variance comes from discrete values: see ties.h.
  kLowOutlier,  ///< It lies far below all others, as a first fit shows: see prior/low_outliers.h.
};

struct ScreenOptions {
  double least_floor;  ///< Variances up to this are known to be rounding error.
  bool search_floor;   ///< Looks for a higher floor in the variances themselves.
  bool find_ties;
};

struct Screen {
  double floor;                 ///< Variances up to this are rounding error.
  std::vector<Reason> reasons;  ///< One for each gene.
  Summary summary;              ///< Of the genes that are not tied.
};

/// `average` is each gene's average expression, if that is known.
Screen screen_genes(const Variances& variances, const std::optional<PerGene>& average,
                    const ScreenOptions& options, const Execution& execution);

/// Marks the genes that a fit of the prior left out: the `count` lowest, relative to their trend,
/// among those in use whose variance could be so low by accident.
void mark_low_outliers(const Variances& variances, Index count, std::vector<Reason>& reasons);

/// With more df, a variance 100 times too low has a chance below 1e-10, and is no accident.
constexpr double kMostDfOfAccident = 12;

}  // namespace vash
