// Bayes' rule for one component of the prior and one of the noise: the marginal likelihood
// (Stephens 2017, equations 16 and 17) and the posterior (a term of equation 24).
//
// - A point mass stays one.
// - A uniform on [a, b] gives the noise's distribution about the estimate, truncated to [a, b].
// - N(mean, sd^2) and normal noise of scale s give the usual normal, which keeps the share
//   sd^2 / (sd^2 + s^2) of the estimate's distance from the mean. It is truncated as the prior is.
#pragma once

#include <vector>

#include "effect/noise.h"

namespace vash::effect {

/// factor * exp(exponent) for each gene of a block.
///
/// They are kept apart because two components may share an exponent so large that it would round
/// their factors away.
struct Scaled {
  Array exponent;
  Array factor;

  void add(const Scaled& other);
  /// The values over exp(reference).
  Array relative_to(const Array& reference) const;
  Array log() const;
};

/// The posterior is location + scale * T, with T from the truncated distribution.
struct Update {
  const EffectComponent* component;
  Scaled likelihood;  ///< Times the gene's standard error, which makes it free of units.
  Array location;     ///< This and the rest are empty for a point mass.
  Array scale;
  Standard distribution;
  std::vector<Truncation> truncations;  ///< Empty if the component has no ends.
};

Update update_component(const EffectComponent& component, const GeneBlock& genes,
                        const NoiseComponent& noise);

/// The likelihood of a component: that of its updates, summed over the noise's components.
Scaled marginal_likelihood(const EffectComponent& component, const GeneBlock& genes);

}  // namespace vash::effect
