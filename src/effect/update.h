// One component of the prior, updated by one layer of the noise.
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

/// The posterior is location + scale * T, with T from the cut distribution.
struct Update {
  const EffectComponent* component;
  Scaled likelihood;  ///< Times the gene's standard error, which makes it free of units.
  Array location;     ///< This and the rest are empty for a point mass.
  Array scale;
  Standard distribution;
  std::vector<Cut> cuts;  ///< Empty if the component has no ends.
};

Update update_component(const EffectComponent& component, const GeneBlock& genes,
                        const Layer& layer);

/// The likelihood of a component: that of its updates, summed over the layers.
Scaled marginal_likelihood(const EffectComponent& component, const GeneBlock& genes);

}  // namespace vash::effect
