#include "variance/posterior/total_df.h"

#include <algorithm>
#include <cmath>

#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash {

std::optional<TotalDfTable> TotalDfTable::build(const Variances& variances, const Mixture& prior,
                                                const Solver& solve) {
  const HalfDfRange half_df = half_df_range(variances);
  if (half_df.low != half_df.high || half_df.low == 0) return std::nullopt;

  double least = kInfinity;
  double most = 0;
  for (Index gene = 0; gene < variances.size; ++gene) {
    if (!variances.is_observed(gene)) continue;
    const double variance = variances.sd[gene] * variances.sd[gene];
    least = std::min(least, variance / variances.trend[gene]);
    most = std::max(most, variance / variances.trend[gene]);
  }
  if (least > most) return std::nullopt;  // No gene has a variance.

  // Far below every rate the posterior no longer changes: at exp(-12) times it, by under 1e-5.
  // The lattice is tied to the prior, so a gene's value does not depend on the other genes.
  double least_rate = kInfinity;
  double most_shape = 0;
  for (const InverseGamma& component : prior) {
    least_rate = std::min(least_rate, component.rate / (component.shape + half_df.low));
    most_shape = std::max(most_shape, component.shape);
  }
  const double origin = std::log(least_rate) - 12;
  TotalDfTable table;
  // A twentieth of the likelihood's width keeps the cubic's error below 1e-4.
  table.spacing_ = 0.05 / std::sqrt(1 + std::min(half_df.low, most_shape));
  const double first =
      std::floor(std::max(std::log(half_df.low * least) - origin, 0.0) / table.spacing_) - 1;
  const double points =
      std::ceil(std::max(std::log(half_df.low * most) - origin, 0.0) / table.spacing_) + 3 - first;
  if (!(2 * points < static_cast<double>(variances.size))) return std::nullopt;
  table.start_ = origin + first * table.spacing_;

  Array sd(static_cast<Index>(points));
  for (Index i = 0; i < sd.size(); ++i) {
    sd[i] = 0.5 * (table.start_ + static_cast<double>(i) * table.spacing_ - std::log(half_df.low));
  }
  exp_in_place(sd);
  const double df = 2 * half_df.low;
  const double no_trend = 1;
  table.inverse_df_.resize(sd.size());
  solve({sd.size(), {sd.data(), sd.size()}, {&df, 1}, {&no_trend, 1}}, table.inverse_df_.data());
  table.inverse_df_ = table.inverse_df_.inverse();
  return table;
}

Block TotalDfTable::operator()(const VariancePosterior& posterior) const {
  const auto last = static_cast<double>(inverse_df_.size() - 3);
  Block result = ((posterior.log_detrended_squares() - start_) / spacing_).max(1.0).min(last);
  for (Index i = 0; i < result.size(); ++i) {
    // The Catmull-Rom cubic, kept positive.
    const auto at = static_cast<Index>(result[i]);
    const double x = result[i] - static_cast<double>(at);
    const double* y = &inverse_df_[at];
    const double cubic = 3 * (y[0] - y[1]) + y[2] - y[-1];
    const double quadratic = 2 * y[-1] - 5 * y[0] + 4 * y[1] - y[2];
    const double value = y[0] + 0.5 * x * (y[1] - y[-1] + x * (quadratic + x * cubic));
    result[i] = std::max(value, 0.5 * std::min(y[0], y[1]));
  }
  return result.inverse();
}

}  // namespace vash
