#include "variance/summary/summary.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "numeric/kernels.h"

namespace vash {

std::vector<Node> by_falling_variance(std::vector<Node> nodes) {
  std::sort(nodes.begin(), nodes.end(),
            [](const Node& a, const Node& b) { return a.log_variance > b.log_variance; });
  return nodes;
}

// The density of log(s2hat) has a width of about 1 / sqrt(df / 2), or at high df the prior's width.
// Bins are half that wide, so they stop narrowing at the width of the narrowest component.
double Summary::bin_width(int band) const {
  const double half_df = 0.5 * std::exp2(band / resolution_.bands_per_doubling);
  return resolution_.bin_width / std::sqrt(1 + std::min(half_df, kMostShape / 4));
}

Cell& Summary::cell_at(int band, int bin) {
  // Genes fill a few dozen neighbouring bins of each band, so these slots seldom collide.
  std::uint32_t& guess = recent_slots_[static_cast<unsigned>(bin + 97 * band) % 1024];
  if (guess >= cells_.size() || cells_[guess].bin != bin || cells_[guess].band != band) {
    const auto [slot, is_new] =
        slots_.try_emplace(band * (std::int64_t{1} << 32) + bin, cells_.size());
    if (is_new) cells_.push_back({band, bin, 0, {}});
    guess = static_cast<std::uint32_t>(slot->second);
  }
  return cells_[guess];
}

void Summary::add(const Node& node) {
  if (node.df != last_df_) {
    last_df_ = node.df;
    last_band_ =
        static_cast<int>(std::floor(resolution_.bands_per_doubling * std::log2(node.df) + 0.5));
    last_bins_per_unit_ = 1 / bin_width(last_band_);
  }
  const double position = (node.log_variance - origin_) * last_bins_per_unit_ + 0.5;
  const int bin = static_cast<int>(position) - (position < 0 ? 1 : 0);
  Cell& cell = cell_at(last_band_, bin);
  cell.df_sum += node.count * node.df;
  add_point(cell.sums, 2 * (position - bin) - 1, node.count);
}

void Summary::add(const Cell& cell) {
  Cell& target = cell_at(cell.band, cell.bin);
  target.df_sum += cell.df_sum;
  for (std::size_t j = 0; j < cell.sums.size(); ++j) target.sums[j] += cell.sums[j];
}

// One thread is enough: this takes a few nanoseconds a gene.
void Summary::add(const Variances& variances, double floor, const Execution& execution) {
  floor = std::max(floor, kLeastVariance);
  for_each_block({0, variances.size}, [&](Range genes) {
    if (genes.begin % (256 * kBlockSize) == 0) execution.check_interrupt();
    const Block variance = variances.sd.block(genes).square();
    Block log_variance = variance / variances.trend.block(genes);
    log_in_place(log_variance);
    for (Index i = 0; i < genes.size; ++i) {
      const double df = variances.df[genes.begin + i];
      if (df > 0 && variance[i] > floor && std::isfinite(log_variance[i])) {
        add(Node{log_variance[i], std::min(df, kMostDf), 1});
      }
    }
  });
}

std::vector<Node> Summary::nodes() const {
  std::vector<Cell> cells = cells_;
  std::sort(cells.begin(), cells.end(), [](const Cell& a, const Cell& b) {
    return std::tie(a.band, a.bin) < std::tie(b.band, b.bin);
  });

  std::vector<Node> nodes;
  nodes.reserve(3 * cells.size());
  for (auto first = cells.begin(), last = first; first != cells.end(); first = last) {
    double df_sum = 0;
    double count = 0;
    for (; last != cells.end() && last->band == first->band; ++last) {
      df_sum += last->df_sum;
      count += last->sums[0];
    }
    const double width = bin_width(first->band);
    for (auto cell = first; cell != last; ++cell) {
      const GaussRule rule = gauss_rule(cell->sums);
      for (int i = 0; i < rule.size; ++i) {
        const double position = cell->bin + 0.5 * rule.position[i];
        nodes.push_back({origin_ + position * width, df_sum / count, rule.weight[i]});
      }
    }
  }
  return nodes;
}

double data_origin(const Variances& variances) {
  double largest = kLeastVariance;
  for (Index gene = 0; gene < variances.size; ++gene) {
    const double variance = variances.sd[gene] * variances.sd[gene];
    if (variance > largest * variances.trend[gene] && variances.is_observed(gene)) {
      largest = variance / variances.trend[gene];
    }
  }
  return std::log(std::min(largest, 1e300));
}

}  // namespace vash
