// Step 1 of vash(): any number of variances, reduced to a few hundred sums that can be merged.
//
// The likelihood is smooth in log(s2hat). So that axis is cut into bins half as wide as the
// likelihood, and a bin keeps only the power sums of its genes. Genes are also grouped by df, in
// bands 9% wide; a band stands at its mean df. Each bin then gives up to three weighted nodes with
// the same first six moments, which keeps the total log-likelihood within 0.01 of the exact sum.
#pragma once

#include <array>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "numeric/parallel.h"
#include "numeric/quadrature.h"
#include "variance/model.h"

namespace vash {

/// The genes of one band of df and one bin of log(s2hat).
struct Cell {
  int band;
  int bin;
  double df_sum;
  PowerSums sums;  ///< Of the position in the bin, from -1 to 1.
};

/// A point that stands for `count` genes.
struct Node {
  double log_variance;
  double df;
  double count;
};

std::vector<Node> by_falling_variance(std::vector<Node> nodes);

/// How finely a summary divides the data. Saved summaries have the default.
struct Resolution {
  double bands_per_doubling = 8;
  double bin_width = 0.5;  ///< In units of the likelihood's width.
};

class Summary {
 public:
  /// Bin 0 is centred on the log variance `origin`. Only summaries with one origin can merge.
  explicit Summary(double origin, Resolution resolution = {})
      : origin_(origin), resolution_(resolution) {}

  /// Adds the genes whose observed variance is above `floor`, each divided by its trend.
  void add(const Variances& variances, double floor, const Execution& execution);
  void add(const Node& node);
  void add(const Cell& cell);

  double origin() const { return origin_; }
  const std::vector<Cell>& cells() const { return cells_; }

  /// Up to three nodes for each cell, by rising df and then rising variance.
  std::vector<Node> nodes() const;

 private:
  double bin_width(int band) const;
  Cell& cell_at(int band, int bin);

  double origin_;
  Resolution resolution_;
  std::vector<Cell> cells_;
  std::unordered_map<std::int64_t, std::size_t> slots_;
  std::array<std::uint32_t, 1024> recent_slots_{};  ///< A guess that usually saves the look-up.
  double last_df_ = -1;
  int last_band_ = 0;
  double last_bins_per_unit_ = 0;
};

/// An origin that moves with the units of the data, so that they cannot affect the fit at all:
/// the log of the largest variance.
double data_origin(const Variances& variances);

}  // namespace vash
