// The posterior of a gene's variance, given its correlation.
//
// It depends on the gene only through its degrees of freedom and the log of its residual variance
// over the trend. So it is tabulated in that logarithm, once for each df. A look-up takes a
// twentieth of the time of the mixture's own formulas, and is within about 1e-6 of them.
#pragma once

#include <vector>

#include "numeric/special.h"
#include "variance/model.h"

namespace vash::repeated {

struct Conditional {
  double log_density;  ///< Of the log residual variance.
  double log_mean;     ///< The posterior mean of the log variance, over the trend.
  double log_variance;
};

class ConditionalTable {
 public:
  ConditionalTable() = default;
  /// For log residual variances from `low` to `high`.
  ConditionalTable(const Mixture& prior, double df, double low, double high);

  /// By the cubic through the four nearest nodes.
  Conditional at(double log_s2) const {
    const double position = (log_s2 - first_) * inverse_step_;
    // The table covers every finite value that it was made for. Any other gets NaN.
    if (!(position >= 1 && position < static_cast<double>(nodes_.size()) - 2)) {
      return {kNaN, kNaN, kNaN};
    }
    const auto node = static_cast<Index>(position);
    const double t = position - static_cast<double>(node);
    const double inner = t * (t - 1) * (1.0 / 6);
    const double outer = (t + 1) * (t - 2) * 0.5;
    const Eigen::Array4d* near = &nodes_[node];
    const Eigen::Array4d sum = inner * (2 - t) * near[-1] + outer * (t - 1) * near[0] -
                               outer * t * near[1] + inner * (t + 1) * near[2];
    return {sum[0], sum[1], sum[2]};
  }

 private:
  double first_ = 0;
  double inverse_step_ = 0;
  std::vector<Eigen::Array4d> nodes_;  ///< The three of a Conditional, padded to a vector.
};

}  // namespace vash::repeated
