#include "effect/piece.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numeric/kernels.h"

namespace vash::effect {
namespace {

// Components that meet at a point get the same exponent there, to the last bit. So all three kinds
// standardise by multiplying with the inverse of the scale.

Piece point_piece(const EffectComponent& component, const GeneBlock& genes, const Layer& layer) {
  const Block inverse_scale = layer.scale.inverse();
  const Block t = (genes.estimate - component.mean) * inverse_scale;
  Scaled likelihood{layer.distribution.exponent(t), genes.error * inverse_scale};
  for (Index i = 0; i < t.size(); ++i) likelihood.factor[i] *= layer.distribution.density(i, t[i]);
  return {&component, std::move(likelihood), {}, {}, {}, {}};
}

std::vector<Cut> cuts_of(const Piece& piece) {
  const EffectComponent& component = *piece.component;
  const Block inverse = piece.scale.inverse();
  return piece.distribution.cut((component.low - piece.location) * inverse,
                                (component.high - piece.location) * inverse,
                                ((component.high - component.low) * inverse).min(2 * kFarthest));
}

Piece uniform_piece(const EffectComponent& component, const GeneBlock& genes, const Layer& layer) {
  const Index size = genes.estimate.size();
  Piece piece{
      &component,         {Array(size), genes.error * (1 / (component.high - component.low))},
      genes.estimate,     layer.scale,
      layer.distribution, {}};
  piece.cuts = cuts_of(piece);
  for (Index i = 0; i < size; ++i) {
    piece.likelihood.exponent[i] = piece.cuts[i].reference;
    piece.likelihood.factor[i] *= piece.cuts[i].mass;
  }
  return piece;
}

Piece normal_piece(const EffectComponent& component, const GeneBlock& genes, const Layer& layer) {
  const Block inverse_scale = layer.scale.inverse();
  const Block ratio = (component.sd * inverse_scale).min(kFarthest);
  Block root = (1 + ratio.square()).inverse();
  sqrt_in_place(root);
  const Block distance = genes.estimate - component.mean;
  Piece piece{&component,
              {-0.5 * (distance * inverse_scale * root).square(),
               (kNormalPeak / component.mass) * genes.error * inverse_scale * root},
              component.mean + distance * (ratio * root).square(),
              component.sd * root,
              {},
              {}};
  if (!component.is_cut()) return piece;

  piece.cuts = cuts_of(piece);
  for (Index i = 0; i < distance.size(); ++i) {
    piece.likelihood.factor[i] *= piece.cuts[i].mass;
    if (piece.cuts[i].reference == 0) continue;
    const double end = std::clamp(piece.location[i], component.low, component.high);
    const double noise = (genes.estimate[i] - end) * inverse_scale[i];
    const double effect = (end - component.mean) / component.sd;
    piece.likelihood.exponent[i] = -0.5 * (noise * noise + effect * effect);
  }
  return piece;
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

Piece make_piece(const EffectComponent& component, const GeneBlock& genes, const Layer& layer) {
  const auto make = component.is_point()     ? point_piece
                    : component.is_uniform() ? uniform_piece
                                             : normal_piece;
  Piece piece = make(component, genes, layer);
  piece.likelihood.exponent += layer.log_weight;
  return piece;
}

Scaled marginal_likelihood(const EffectComponent& component, const GeneBlock& genes) {
  Scaled sum = make_piece(component, genes, genes.layers.front()).likelihood;
  for (std::size_t j = 1; j < genes.layers.size(); ++j) {
    sum.add(make_piece(component, genes, genes.layers[j]).likelihood);
  }
  return sum;
}

}  // namespace vash::effect
