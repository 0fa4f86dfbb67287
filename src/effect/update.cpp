#include "effect/update.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numeric/kernels.h"

namespace vash::effect {
namespace {

// Far from the estimate, two components that meet at a point must get the same exponent there to
// the last bit, or rounding would decide between them. So all three kinds standardise in the same
// way, by multiplying with the inverse of the scale.

Update point_update(const EffectComponent& component, const GeneBlock& genes,
                    const NoiseComponent& noise) {
  const Block inverse_scale = noise.scale.inverse();
  const Block t = (genes.estimate - component.mean) * inverse_scale;
  Scaled likelihood{noise.distribution.exponent(t), genes.error * inverse_scale};
  for (Index i = 0; i < t.size(); ++i) likelihood.factor[i] *= noise.distribution.density(i, t[i]);
  return {&component, std::move(likelihood), {}, {}, {}, {}};
}

std::vector<Truncation> truncations_of(const Update& update) {
  const EffectComponent& component = *update.component;
  const Block inverse = update.scale.inverse();
  return update.distribution.truncate(
      (component.low - update.location) * inverse, (component.high - update.location) * inverse,
      ((component.high - component.low) * inverse).min(2 * kFarthest));
}

Update uniform_update(const EffectComponent& component, const GeneBlock& genes,
                      const NoiseComponent& noise) {
  const Index size = genes.estimate.size();
  Update update{
      &component,         {Array(size), genes.error * (1 / (component.high - component.low))},
      genes.estimate,     noise.scale,
      noise.distribution, {}};
  update.truncations = truncations_of(update);
  for (Index i = 0; i < size; ++i) {
    update.likelihood.exponent[i] = update.truncations[i].reference;
    update.likelihood.factor[i] *= update.truncations[i].mass;
  }
  return update;
}

Update normal_update(const EffectComponent& component, const GeneBlock& genes,
                     const NoiseComponent& noise) {
  const Block inverse_scale = noise.scale.inverse();
  const Block ratio = (component.sd * inverse_scale).min(kFarthest);
  Block root = (1 + ratio.square()).inverse();
  sqrt_in_place(root);
  const Block distance = genes.estimate - component.mean;
  Update update{&component,
                {-0.5 * (distance * inverse_scale * root).square(),
                 (kNormalPeak / component.mass) * genes.error * inverse_scale * root},
                component.mean + distance * (ratio * root).square(),
                component.sd * root,
                {},
                {}};
  if (!component.is_truncated()) return update;

  update.truncations = truncations_of(update);
  for (Index i = 0; i < distance.size(); ++i) {
    update.likelihood.factor[i] *= update.truncations[i].mass;
    if (update.truncations[i].reference == 0) continue;
    // The peak lies outside the interval, so the exponent is taken at the nearer end.
    const double end = std::clamp(update.location[i], component.low, component.high);
    const double error = (genes.estimate[i] - end) * inverse_scale[i];
    const double effect = (end - component.mean) / component.sd;
    update.likelihood.exponent[i] = -0.5 * (error * error + effect * effect);
  }
  return update;
}

}  // namespace

void Scaled::add(const Scaled& other) {
  const Block larger = exponent.max(other.exponent);
  Block own = exponent - larger;
  Block added = other.exponent - larger;
  exp_in_place(own);
  exp_in_place(added);
  factor = factor * own + other.factor * added;
  exponent = larger;
}

Array Scaled::relative_to(const Array& reference) const {
  Array values = exponent - reference;
  exp_in_place(values);
  values *= factor;
  return values;
}

Array Scaled::log() const {
  Array values = factor;
  log_in_place(values);
  values += exponent;
  return values;
}

Update update_component(const EffectComponent& component, const GeneBlock& genes,
                        const NoiseComponent& noise) {
  const auto make = component.is_point()     ? point_update
                    : component.is_uniform() ? uniform_update
                                             : normal_update;
  Update update = make(component, genes, noise);
  update.likelihood.exponent += noise.log_weight;
  return update;
}

Scaled marginal_likelihood(const EffectComponent& component, const GeneBlock& genes) {
  Scaled sum = update_component(component, genes, genes.noise.front()).likelihood;
  for (std::size_t j = 1; j < genes.noise.size(); ++j) {
    sum.add(update_component(component, genes, genes.noise[j]).likelihood);
  }
  return sum;
}

}  // namespace vash::effect
