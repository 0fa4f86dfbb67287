// The likelihood of a prior, on the nodes of a summary.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "mixture/weights.h"
#include "variance/model.h"
#include "variance/summary/summary.h"

namespace vash {

/// Nodes that share their df.
struct NodeBlock {
  double half_df;
  Range rows;
  HalfSquares squares;
};

/// Nodes, laid out for the vector kernels. Log-likelihoods here are those of log(s2hat).
class Sample {
 public:
  explicit Sample(const std::vector<Node>& nodes);

  const std::vector<Node>& nodes() const { return nodes_; }
  const std::vector<NodeBlock>& blocks() const { return blocks_; }
  const Vector& counts() const { return counts_; }
  double genes() const { return genes_; }
  double mean_df() const { return mean_df_; }
  /// The mean of min(2 / df, 1), a rough variance of log(s2hat) given s2. It sets only starts,
  /// grids and the scale of Newton's steps, so the cap keeps genes with few df from dominating it.
  double noise() const { return noise_; }

  /// The log variance that a share of the genes lie below.
  double quantile(double share) const;

  /// Nodes by components. The components' weights are ignored.
  Matrix log_densities(const Mixture& components) const;

  double log_likelihood(const Mixture& mixture) const;

  /// The best weights for the components. The result is on the scale of log_likelihood().
  WeightFit fit_weights(const Mixture& components, const WeightOptions& options) const;

 private:
  std::vector<Node> nodes_;
  std::vector<NodeBlock> blocks_;
  Vector counts_;
  std::vector<std::pair<double, double>> sorted_;  ///< Log variances, with their counts.
  double genes_ = 0;
  double mean_df_ = 0;
  double noise_ = 0;
};

/// A prior, and how well it was fitted.
struct PriorFit {
  Mixture mixture;
  Family family;
  double log_likelihood;
  double optimality_gap;  ///< No other weights on the components that were tried gain more.
  int iterations;
  bool converged;
};

/// What every way of fitting a prior is told.
struct FitControl {
  std::optional<double> mode;  ///< Holds the common mode at this variance.
  int max_iterations = 5000;
  Execution execution;
};

Vector weights_of(const Mixture& mixture);

/// The components with their fitted weights, less those whose weight is zero.
PriorFit weighted_prior(const Mixture& components, Family family, const WeightFit& fit);

}  // namespace vash
