#include "variance/prior/clusters.h"

#include <algorithm>
#include <cmath>

namespace vash {
namespace {

/// A gap separates clusters if sampling error would leave one so wide for under 1 gene in 10,000.
const double kLogRarity = std::log(1e4);
/// More gaps than this mean one very wide distribution, and not outliers.
constexpr std::size_t kMostClusters = 5;

}  // namespace

std::vector<std::vector<Node>> separate_clusters(const std::vector<Node>& nodes) {
  // The chance of a variance falling a factor x below the rest is about x^(-df / 2).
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
