// Each gene's posterior (Stephens 2017, equation 24): point masses, and a mixture of truncated
// normal or t distributions from update.h. A component's weight is proportional to its prior weight
// times its likelihood.
#pragma once

#include <vector>

#include "effect/update.h"

namespace vash::effect {

/// The posterior probabilities below, at and above a point, and the density there. Each is summed
/// by itself, so that a small one keeps its precision.
struct Tails {
  Block below;
  Block at;
  Block above;
  Block density;
};

struct Moments {
  Block mean;
  Block sd;
};

/// The posteriors of a block of genes.
class EffectPosterior {
 public:
  /// The prior must outlive this object, and its weights must be positive.
  EffectPosterior(const GeneBlock& genes, const EffectPrior& prior);

  /// The log density of each estimate.
  const Block& log_likelihood() const { return log_likelihood_; }
  Moments moments() const;
  Tails tails(const Block& points) const { return tails(all_genes_, points); }
  /// The least value at which each distribution function reaches its probability, for each of
  /// the sets of `probabilities`, which lie strictly between 0 and 1.
  std::vector<Block> quantiles(const std::vector<Block>& probabilities) const;

 private:
  struct Atom {
    double position;
    Array weight;
  };

  Tails tails(const std::vector<Index>& genes, const Block& points) const;

  std::vector<Index> all_genes_;
  Block error_;
  std::vector<Atom> atoms_;
  std::vector<Update> updates_;
  std::vector<Array> weights_;  ///< Of the updates.
  Block log_likelihood_;
};

}  // namespace vash::effect
