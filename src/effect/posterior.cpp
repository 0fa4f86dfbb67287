#include "effect/posterior.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash::effect {
namespace {

/// Adds one update's part to the tails of the posteriors of `genes`.
void add_update(const Update& update, const Array& weight, const std::vector<Index>& genes,
                const Block& points, Tails& tails) {
  const EffectComponent& component = *update.component;
  const Index size = points.size();
  if (points.maxCoeff() <= component.low || points.minCoeff() >= component.high) {
    Block& side = points.maxCoeff() <= component.low ? tails.above : tails.below;
    for (Index i = 0; i < size; ++i) side[i] += weight[genes[i]];
    return;
  }
  Block t(size);
  Block inverse_scale(size);
  for (Index i = 0; i < size; ++i) {
    inverse_scale[i] = 1 / update.scale[genes[i]];
    t[i] = std::clamp(points[i], component.low, component.high) - update.location[genes[i]];
  }
  t = (t * inverse_scale).max(-kFarthest).min(kFarthest);
  TailParts tail =
      (size == weight.size() ? update.distribution : update.distribution.subset(genes)).tail(t);
  if (!update.truncations.empty()) {
    for (Index i = 0; i < size; ++i) tail.exponent[i] -= update.truncations[genes[i]].reference;
  }
  exp_in_place(tail.exponent);

  const Truncation whole{-kFarthest, kFarthest, 2 * kFarthest, 0, 0, 0, 0, 0, 1, false};
  for (Index i = 0; i < size; ++i) {
    const Index gene = genes[i];
    const Truncation& interval = update.truncations.empty() ? whole : update.truncations[gene];
    if (points[i] <= component.low) {
      tails.above[i] += weight[gene];
    } else if (points[i] >= component.high) {
      tails.below[i] += weight[gene];
    } else if (interval.narrow) {
      // The density is linear over the interval.
      const double width = component.high - component.low;
      const double before = (points[i] - component.low) / width;
      const double after = (component.high - points[i]) / width;
      const double tilt = update.distribution.tilt(gene, interval);
      tails.below[i] += weight[gene] * before * (1 - tilt * after);
      tails.above[i] += weight[gene] * after * (1 + tilt * before);
      tails.density[i] += weight[gene] * (1 + tilt * (before - after)) / width;
    } else {
      // The distribution function is 1/2 + side - own, where `own` is the smaller tail with the
      // sign of t. In this form the halves cancel exactly, and a small difference keeps its digits.
      const double share = weight[gene] / interval.mass;
      const double side = std::copysign(0.5, t[i]);
      const double own = std::copysign(tail.exponent[i] * tail.factor[i], t[i]);
      const double below = (side - std::copysign(0.5, interval.low)) + interval.low_tail - own;
      const double above = (std::copysign(0.5, interval.high) - side) + own - interval.high_tail;
      tails.below[i] += share * std::max(below, 0.0);
      tails.above[i] += share * std::max(above, 0.0);
      tails.density[i] +=
          share * tail.exponent[i] * update.distribution.density(gene, t[i]) * inverse_scale[i];
    }
  }
}

}  // namespace

EffectPosterior::EffectPosterior(const GeneBlock& genes, const EffectPrior& prior)
    : all_genes_(genes.error.size()), error_(genes.error) {
  std::iota(all_genes_.begin(), all_genes_.end(), 0);
  std::vector<Scaled> parts;
  for (const EffectComponent& component : prior) {
    if (!component.is_point()) continue;
    atoms_.push_back({component.mean, {}});
    parts.push_back(marginal_likelihood(component, genes));
    parts.back().factor *= component.weight;
  }
  for (const EffectComponent& component : prior) {
    if (component.is_point()) continue;
    for (const NoiseComponent& noise : genes.noise) {
      updates_.push_back(update_component(component, genes, noise));
      parts.push_back(std::move(updates_.back().likelihood));
      parts.back().factor *= component.weight;
    }
  }

  Scaled total{parts.front().exponent, Array::Zero(error_.size())};
  for (const Scaled& part : parts) total.exponent = total.exponent.max(part.exponent);
  for (Scaled& part : parts) {
    part.factor = part.relative_to(total.exponent);
    total.factor += part.factor;
  }
  for (std::size_t k = 0; k < parts.size(); ++k) {
    parts[k].factor /= total.factor;
    (k < atoms_.size() ? atoms_[k].weight : weights_.emplace_back()) = std::move(parts[k].factor);
  }
  log_likelihood_ = error_;
  log_in_place(log_likelihood_);
  log_likelihood_ = total.log() - log_likelihood_;
}

// The parts are merged one at a time, about the running mean and in units of the standard error,
// so that neither a narrow posterior far from zero nor extreme units lose the variance.
Moments EffectPosterior::moments() const {
  const Index size = error_.size();
  const Block inverse_error = error_.inverse();
  Block total = Block::Zero(size);
  Block mean = Block::Zero(size);
  Block squares = Block::Zero(size);
  const auto merge = [&](const Array& weight, const Block& centre, const Block& variance) {
    const Block share = weight / (total + weight).max(1e-300);
    const Block rest = total / (total + weight).max(1e-300);
    squares += weight * (variance + rest * ((centre - mean) * inverse_error).square());
    mean = rest * mean + share * centre;
    total += weight;
  };
  for (const Atom& atom : atoms_) {
    merge(atom.weight, Block::Constant(size, atom.position), Block::Zero(size));
  }
  for (std::size_t k = 0; k < updates_.size(); ++k) {
    const Update& update = updates_[k];
    Block centre = update.location.max(update.component->low).min(update.component->high);
    Block variance = (update.scale * inverse_error).square();
    for (Index i = 0; i < static_cast<Index>(update.truncations.size()); ++i) {
      const TruncatedMoments interval =
          update.distribution.moments(i, update.truncations[i], weights_[k][i]);
      centre[i] += update.scale[i] * interval.offset;
      variance[i] *= interval.variance;
    }
    merge(weights_[k], centre, variance);
  }
  sqrt_in_place(squares);
  return {mean, squares * error_};
}

Tails EffectPosterior::tails(const std::vector<Index>& genes, const Block& points) const {
  const Block zero = Block::Zero(points.size());
  Tails result{zero, zero, zero, zero};
  for (const Atom& atom : atoms_) {
    for (Index i = 0; i < points.size(); ++i) {
      Block& side = atom.position == points[i]  ? result.at
                    : atom.position < points[i] ? result.below
                                                : result.above;
      side[i] += atom.weight[genes[i]];
    }
  }
  for (std::size_t k = 0; k < updates_.size(); ++k) {
    add_update(updates_[k], weights_[k], genes, points, result);
  }
  return result;
}

}  // namespace vash::effect
