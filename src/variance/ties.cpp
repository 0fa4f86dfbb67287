#include "variance/ties.h"

#include <algorithm>
#include <cmath>

namespace vash {
namespace {

/// How many of the components, from the lowest up, are the group.
Index tie_count(const Mixture& rising) {
  Index count = 0;
  double share = 0;
  for (std::size_t k = 0; k + 1 < rising.size(); ++k) {
    share += rising[k].weight;
    // A component of a few genes, between the group and the rest, does not bridge the gap.
    const auto is_solid = [&](const InverseGamma& c) { return c.weight > 0.1 * share; };
    const auto next =
        std::find_if(rising.begin() + static_cast<Index>(k) + 1, rising.end(), is_solid);
    if (next == rising.end()) break;
    const double decades =
        std::log10(location_of(Family::kVariance, *next) / location_of(Family::kNone, rising[k]));
    if (decades >= 2 && share <= std::min(0.05 * decades, 0.25)) count = static_cast<Index>(k) + 1;
  }
  return count;
}

}  // namespace

std::vector<Node> without_near_ties(const Sample& sample, const Mixture& mixture) {
  Mixture rising = mixture;
  std::sort(rising.begin(), rising.end(), [](const InverseGamma& a, const InverseGamma& b) {
    return location_of(Family::kNone, a) < location_of(Family::kNone, b);
  });
  const Index ties = tie_count(rising);
  if (ties == 0) return sample.nodes();

  Matrix likelihood = sample.log_densities(rising);
  exponentiate_rows(likelihood);
  const double ceiling = std::log(location_of(Family::kNone, rising.back()));
  std::vector<Node> kept;
  for (Index i = 0; i < likelihood.rows(); ++i) {
    double balance = 0;
    for (Index k = 0; k < likelihood.cols(); ++k) {
      balance += (k < ties ? -1 : 1) * rising[k].weight * likelihood(i, k);
    }
    const Node& node = sample.nodes()[i];
    if (balance > 0 || node.df > 12 || node.log_variance > ceiling) kept.push_back(node);
  }
  return kept;
}

}  // namespace vash
