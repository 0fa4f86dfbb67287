#include "variance/prior/clusters.h"

#include <algorithm>
#include <cmath>

namespace vash {
namespace {

/// Clusters are split at a gap of over 10,000-fold. At 2 df, sampling error puts 1 gene in 10,000
/// that far below its true variance.
const double kLogRarity = std::log(1e4);
/// More clusters than this mean one very wide distribution, and not outliers.
constexpr std::size_t kMostClusters = 5;

}  // namespace

std::vector<std::vector<Node>> separate_clusters(const std::vector<Node>& nodes) {
  // That chance is about x^(-df / 2) for a factor x, so below 2 df the gap must be wider. Above
  // 2 df it is not made narrower, since the true variances are spread out too.
  const std::vector<Node> sorted = by_falling_variance(nodes);
  std::vector<double> cuts;
  for (std::size_t i = 1; i < sorted.size(); ++i) {
    const double gap = sorted[i - 1].log_variance - sorted[i].log_variance;
    if (gap * std::min(0.5 * sorted[i].df, 1.0) > kLogRarity) {
      cuts.push_back(sorted[i].log_variance + 0.5 * gap);
    }
  }
  if (cuts.size() >= kMostClusters) cuts.clear();

  std::vector<std::vector<Node>> groups(cuts.size() + 1);
  for (const Node& node : nodes) {
    const auto above = [&](double cut) { return cut > node.log_variance; };
    groups[std::count_if(cuts.begin(), cuts.end(), above)].push_back(node);
  }
  return groups;
}

}  // namespace vash
