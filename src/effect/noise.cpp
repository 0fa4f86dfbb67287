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

/// An error this many times the prior's width leaves the posterior equal to the prior, to rounding.
constexpr double kVastError = 1e9;
/// This many nodes span variances from the prior's to far beyond any outlier's.
constexpr Index kMostNodes = 256;

/// A t is a normal whose precision is gamma. These are the rule's nodes for one gene, in the log
/// variance y, which is minus the log precision.
struct Quadrature {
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
Quadrature quadrature_for(double shape, double distance, double reach) {
  namespace rule = log_gamma_rule;
  const double step = rule::step(shape + 0.5);
  // The nodes must reach up to two variances. One is that at which the noise alone explains an
  // outlying estimate. The other matters under a wide component, where the posterior variance is a
  // mean of exp(y) until the noise is as wide as that component.
  const double outlier = std::log1p(distance * distance / (2 * shape));
  const double tail = rule::extent_below(shape + 0.5);
  const double wide = std::min(rule::extent_below(shape - 1), std::log1p(reach * reach) + tail);
  const double first = -rule::extent_above(shape + 0.5) - std::log1p(0.5 / shape);
  return {first, step, std::max(outlier + tail, wide), rule::log_peak(shape) + std::log(step)};
}

}  // namespace

Noise::Noise(const Effects& effects, const EffectPrior& prior) : effects_(effects) {
  for (const EffectComponent& component : prior) {
    needs_normals_ = needs_normals_ || component.is_normal();
    farthest_mean_ = std::max(farthest_mean_, std::abs(component.mean));
    for (const double value : {component.mean, component.sd, component.low, component.high}) {
      if (std::isfinite(value)) reach_ = std::max(reach_, std::abs(value));
    }
  }
  if (effects.variances) {
    const HalfDfRange range = half_df_range(effects.variances->observed);
    for (const InverseGamma& component : effects.variances->prior) {
      tables_.emplace_back(component.shape + range.low, component.shape + range.high);
    }
    least_shape_ = range.low;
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
Index Noise::typical_components() const {
  return tables_.empty() ? 1 : static_cast<Index>(tables_.size()) * (needs_normals_ ? 48 : 1);
}

GeneBlock Noise::read(Range genes) const {
  GeneBlock block{effects_.estimate.block(genes), effects_.error.block(genes), {}};
  std::vector<Index> uninformative;
  for (Index i = 0; i < genes.size; ++i) {
    if (effects_.is_informative(genes.begin + i)) continue;
    uninformative.push_back(i);
    block.estimate[i] = 0;
    block.error[i] = kVastError * (reach_ > 0 ? reach_ : 1);
  }
  const auto filled = [&](Block values, double value) {
    for (const Index i : uninformative) values[i] = value;
    return values;
  };

  if (tables_.empty()) {
    block.noise.push_back({Array::Zero(genes.size), block.error, {}});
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
  if (needs_normals_) {
    add_scale_mixture(block, log_weight, scale, shape);
  } else {
    block.noise.push_back({log_weight, scale, Standard(tables_[table], shape)});
  }
}

void Noise::add_scale_mixture(GeneBlock& block, const Block& log_weight, const Block& scale,
                              const Block& shape) const {
  const Index size = shape.size();
  std::vector<Quadrature> rules;
  double count = 0;
  for (Index i = 0; i < size; ++i) {
    const double distance = std::abs(block.estimate[i]) + farthest_mean_;
    rules.push_back(quadrature_for(shape[i], distance / scale[i], reach_ / scale[i]));
    count = std::max(count, rules.back().count());
  }
  for (Index j = 0; j < kMostNodes && static_cast<double>(j) < count; ++j) {
    NoiseComponent noise{Array(size), Array(size), {}};
    for (Index i = 0; i < size; ++i) noise.scale[i] = rules[i].node(j);
    Block inverse = -noise.scale;
    exp_in_place(inverse);
    for (Index i = 0; i < size; ++i) {
      const double y = noise.scale[i];
      // The log density falls by shape (y + exp(-y) - 1). Its series avoids cancellation near 0.
      const double fall =
          std::abs(y) < 1e-3 ? y * y * (0.5 - y * (1.0 / 6 - y / 24)) : y + inverse[i] - 1;
      noise.log_weight[i] = log_weight[i] + rules[i].log_constant - shape[i] * fall;
    }
    noise.scale *= 0.5;
    exp_in_place(noise.scale);
    noise.scale *= scale;
    block.noise.push_back(std::move(noise));
  }
}

}  // namespace vash::effect
