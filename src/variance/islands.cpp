#include "variance/islands.h"

#include <algorithm>
#include <cmath>
#include <iterator>

namespace vash {
namespace {

constexpr double kLog10 = 2.302585092994046;
constexpr std::size_t kMostIslands = 5;

std::vector<Node> by_falling_variance(std::vector<Node> nodes) {
  std::sort(nodes.begin(), nodes.end(),
            [](const Node& a, const Node& b) { return a.log_variance > b.log_variance; });
  return nodes;
}

}  // namespace

double dust_floor(const std::vector<Node>& nodes) {
  const std::vector<Node> sorted = by_falling_variance(nodes);
  double total = 0;
  for (const Node& node : sorted) total += node.count;

  // The reference is not the very largest, which may be an outlier.
  const double rank =
      std::max({std::min(0.02 * total, 50.0), 0.001 * total, total > 2.5 ? 1.5 : 0.5});
  std::size_t reference = 0;
  for (double seen = 0; reference + 1 < sorted.size(); ++reference) {
    seen += sorted[reference].count;
    if (seen >= rank) break;
  }
  for (std::size_t i = reference + 1; i < sorted.size(); ++i) {
    // Below 1 df, honest variances reach further down.
    const double depth =
        (sorted[reference].log_variance - sorted[i].log_variance) * std::min(sorted[i].df, 1.0);
    const double gap = sorted[i - 1].log_variance - sorted[i].log_variance;
    if (depth > 20 * kLog10 && gap > 2 * kLog10) {
      return std::exp(sorted[i].log_variance + std::min(0.5 * gap, 2 * kLog10));
    }
  }
  return 0;
}

std::vector<Node> nodes_above(const std::vector<Node>& nodes, double floor) {
  const double log_floor = std::log(std::max(floor, kLeastVariance));
  std::vector<Node> kept;
  std::copy_if(nodes.begin(), nodes.end(), std::back_inserter(kept),
               [&](const Node& node) { return node.log_variance > log_floor; });
  return kept;
}

std::vector<std::vector<Node>> islands(const std::vector<Node>& nodes) {
  // The chance of a variance falling a factor x below the rest is about x^(-df / 2).
  const std::vector<Node> sorted = by_falling_variance(nodes);
  std::vector<double> cuts;
  for (std::size_t i = 1; i < sorted.size(); ++i) {
    const double gap = sorted[i - 1].log_variance - sorted[i].log_variance;
    if (gap * std::min(0.5 * sorted[i].df, 1.0) > 4 * kLog10) {
      cuts.push_back(sorted[i].log_variance + 0.5 * gap);
    }
  }
  // Many gaps mean one very wide distribution, not outliers.
  if (cuts.size() >= kMostIslands) cuts.clear();

  std::vector<std::vector<Node>> groups(cuts.size() + 1);
  for (const Node& node : nodes) {
    const auto above = [&](double cut) { return cut > node.log_variance; };
    groups[std::count_if(cuts.begin(), cuts.end(), above)].push_back(node);
  }
  return groups;
}

}  // namespace vash
