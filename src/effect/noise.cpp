#include "effect/noise.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numeric/kernels.h"
#include "numeric/log_gamma_rule.h"
#include "numeric/special.h"
#include "variance/posterior/posterior.h"

namespace vash::effect {
namespace {

/// An error this many times the prior's reach leaves the prior as it is.
constexpr double kVastError = 1e9;
/// This many nodes span variances from the prior's to far beyond any outlier's.
constexpr Index kMostNodes = 256;

/// A t is a normal whose precision is gamma. These are the rule's nodes for one gene, in the log
/// variance y, which is minus the log precision.
struct Lattice {
  double first;
  double step;
  double last;
  double log_constant;

  double count() const { return std::ceil((last - first) / step) + 1; }
  /// With too many nodes, those in the middle are left out: there, neither the prior nor the
  /// noise explains the estimate.
  double node(Index j) const {
    const bool skips = count() > kMostNodes && j >= kMostNodes / 2;
    return skips ? last - static_cast<double>(kMostNodes - 1 - j) * step
                 : first + static_cast<double>(j) * step;
  }
};

/// `distance` is from the estimate to the prior's centres, and `reach` the prior's width, both in
/// units of the t's scale.
Lattice lattice_for(double shape, double distance, double reach) {
  namespace rule = log_gamma_rule;
  const double step = rule::step(shape + 0.5);
  // The noise may explain the estimate by itself. And under a wide component the posterior
  // variance is a mean of exp(y), until the noise is as wide as that component.
  const double outlier = std::log1p(distance * distance / (2 * shape));
  const double tail = rule::extent_below(shape + 0.5);
  const double wide = std::min(rule::extent_below(shape - 1), std::log1p(reach * reach) + tail);
  const double first = -rule::extent_above(shape + 0.5) - std::log1p(0.5 / shape);
  return {first, step, std::max(outlier + tail, wide), rule::log_peak(shape) + std::log(step)};
}

}  // namespace

Noise::Noise(const Effects& effects, const EffectPrior& prior) : effects_(effects) {
  for (const EffectComponent& component : prior) {
    needs_normal_layers_ = needs_normal_layers_ || component.is_normal();
    farthest_mean_ = std::max(farthest_mean_, std::abs(component.mean));
    for (const double value : {component.mean, component.sd, component.low, component.high}) {
      if (std::isfinite(value)) reach_ = std::max(reach_, std::abs(value));
    }
  }
  if (effects.variances) {
    const HalfDfRange range = half_df_range(effects.variances->observed);
    const double low = std::min(range.low, range.high);
    for (const InverseGamma& component : effects.variances->prior) {
      tables_.emplace_back(component.shape + low, component.shape + range.high);
    }
    least_shape_ = low;
    return;
  }
  double low = kInfinity;
  double high = 0;
  for (Index gene = 0; gene < (effects.df.shared() ? 1 : effects.size); ++gene) {
    if (!(effects.df[gene] > 0)) continue;
    low = std::min(low, effects.df[gene]);
    high = std::max(high, effects.df[gene]);
  }
  if (low >= kMostDf) return;
  least_shape_ = 0.5 * low;
  tables_.emplace_back(least_shape_, 0.5 * std::min(high, kMostDf));
}

// The rule has about 48 nodes at the df of a small experiment.
Index Noise::typical_layers() const {
  return tables_.empty() ? 1 : static_cast<Index>(tables_.size()) * (needs_normal_layers_ ? 48 : 1);
}

GeneBlock Noise::read(Range genes) const {
  GeneBlock block{effects_.estimate.block(genes), effects_.error.block(genes), {}};
  std::vector<Index> blank;
  for (Index i = 0; i < genes.size; ++i) {
    if (effects_.is_informative(genes.begin + i)) continue;
    blank.push_back(i);
    block.estimate[i] = 0;
    block.error[i] = kVastError * (reach_ > 0 ? reach_ : 1);
  }
  const auto filled = [&](Block values, double value) {
    for (const Index i : blank) values[i] = value;
    return values;
  };

  if (tables_.empty()) {
    block.layers.push_back({Array::Zero(genes.size), block.error, {}});
  } else if (!effects_.variances) {
    const Block shape = filled(0.5 * effects_.df.block(genes).min(kMostDf), least_shape_);
    add_student(block, Block::Zero(genes.size), block.error, shape, 0);
  } else {
    const Mixture& prior = effects_.variances->prior;
    VariancePosterior posterior(effects_.variances->observed, prior);
    posterior.move_to(genes);
    for (std::size_t k = 0; k < prior.size(); ++k) {
      const PosteriorComponent& component = posterior.components()[k];
      Block log_weight = filled(component.weight, 1).max(1e-300);
      log_in_place(log_weight);
      Block ratio = filled(component.rate / component.shape * posterior.precision(), 1);
      sqrt_in_place(ratio);
      add_student(block, log_weight, block.error * ratio,
                  filled(component.shape, prior[k].shape + least_shape_), k);
    }
  }
  return block;
}

void Noise::add_student(GeneBlock& block, const Block& log_weight, const Block& scale,
                        const Block& shape, std::size_t table) const {
  if (needs_normal_layers_) {
    add_scale_mixture(block, log_weight, scale, shape);
  } else {
    block.layers.push_back({log_weight, scale, Standard(tables_[table], shape)});
  }
}

void Noise::add_scale_mixture(GeneBlock& block, const Block& log_weight, const Block& scale,
                              const Block& shape) const {
  const Index size = shape.size();
  std::vector<Lattice> lattices;
  double count = 0;
  for (Index i = 0; i < size; ++i) {
    const double distance = std::abs(block.estimate[i]) + farthest_mean_;
    lattices.push_back(lattice_for(shape[i], distance / scale[i], reach_ / scale[i]));
    count = std::max(count, lattices.back().count());
  }
  for (Index j = 0; j < kMostNodes && static_cast<double>(j) < count; ++j) {
    Layer layer{Array(size), Array(size), {}};
    for (Index i = 0; i < size; ++i) layer.scale[i] = lattices[i].node(j);
    Block inverse = -layer.scale;
    exp_in_place(inverse);
    for (Index i = 0; i < size; ++i) {
      const double y = layer.scale[i];
      const double fall =
          std::abs(y) < 1e-3 ? y * y * (0.5 - y * (1.0 / 6 - y / 24)) : y + inverse[i] - 1;
      layer.log_weight[i] = log_weight[i] + lattices[i].log_constant - shape[i] * fall;
    }
    layer.scale *= 0.5;
    exp_in_place(layer.scale);
    layer.scale *= scale;
    block.layers.push_back(std::move(layer));
  }
}

}  // namespace vash::effect
