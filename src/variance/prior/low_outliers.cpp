#include "variance/prior/low_outliers.h"

#include <algorithm>

#include "variance/screen/screen.h"

namespace vash {
namespace {

/// A handful is at most this many genes, and this share of them: a larger group is unlikely to be
/// an accident. One gene always is a handful, unless it is over a quarter of all.
constexpr double kMostGenes = 10;
constexpr double kMostShare = 0.05;
/// Components of an ordinary prior overlap well within this ratio of variances.
constexpr double kLeastRatio = 100;

/// How many of the components, from the lowest up, hold the outliers.
Index outlying_components(const Mixture& rising, double genes) {
  const double most = std::clamp(kMostShare * genes, 1.0, kMostGenes) + 0.5;
  Index count = 0;
  double held = 0;
  for (std::size_t k = 0; k + 1 < rising.size(); ++k) {
    held += rising[k].weight * genes;
    if (held > most || held > genes / 4) break;
    const double ratio =
        location_of(Family::kVariance, rising[k + 1]) / location_of(Family::kNone, rising[k]);
    if (ratio >= kLeastRatio) count = static_cast<Index>(k) + 1;
  }
  return count;
}

}  // namespace

std::vector<Node> without_low_outliers(const Sample& sample, const Mixture& mixture) {
  Mixture rising = mixture;
  std::sort(rising.begin(), rising.end(), [](const InverseGamma& a, const InverseGamma& b) {
    return location_of(Family::kNone, a) < location_of(Family::kNone, b);
  });
  const Index outlying = outlying_components(rising, sample.genes());
  if (outlying == 0) return sample.nodes();

  Matrix likelihood = sample.log_densities(rising);
  exponentiate_rows(likelihood);
  Vector signed_weights = weights_of(rising);
  signed_weights.head(outlying) *= -1;
  const Vector balance = likelihood * signed_weights;
  // A wide low component can also be the most likely home of a very large variance.
  const double highest = std::log(location_of(Family::kNone, rising.back()));
  std::vector<Node> kept;
  for (Index i = 0; i < balance.size(); ++i) {
    const Node& node = sample.nodes()[i];
    if (balance[i] > 0 || node.df > kMostDfOfAccident || node.log_variance > highest)
      kept.push_back(node);
  }
  return kept;
}

}  // namespace vash
