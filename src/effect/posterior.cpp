#include "effect/posterior.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash::effect {
namespace {

constexpr double kQuantileTolerance = 1e-6;  ///< In the log of the tail, before a last step.
constexpr int kMostQuantileSteps = 1200;     ///< Enough to bisect across the range of doubles.

/// Adds one update's part to the split of the posteriors of `genes`.
void add_update(const Update& update, const Array& weight, const std::vector<Index>& genes,
                const Block& points, Split& split) {
  const EffectComponent& component = *update.component;
  const Index size = points.size();
  if (points.maxCoeff() <= component.low || points.minCoeff() >= component.high) {
    Block& side = points.maxCoeff() <= component.low ? split.above : split.below;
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
  if (!update.cuts.empty()) {
    for (Index i = 0; i < size; ++i) tail.exponent[i] -= update.cuts[genes[i]].reference;
  }
  exp_in_place(tail.exponent);

  const Cut whole{-kFarthest, kFarthest, 2 * kFarthest, 0, 0, 0, 0, 0, 1, false};
  for (Index i = 0; i < size; ++i) {
    const Index gene = genes[i];
    const Cut& cut = update.cuts.empty() ? whole : update.cuts[gene];
    if (points[i] <= component.low) {
      split.above[i] += weight[gene];
    } else if (points[i] >= component.high) {
      split.below[i] += weight[gene];
    } else if (cut.narrow) {
      const double width = component.high - component.low;
      const double before = (points[i] - component.low) / width;
      const double after = (component.high - points[i]) / width;
      const double tilt = update.distribution.tilt(gene, cut);
      split.below[i] += weight[gene] * before * (1 - tilt * after);
      split.above[i] += weight[gene] * after * (1 + tilt * before);
      split.density[i] += weight[gene] * (1 + tilt * (before - after)) / width;
    } else {
      const double share = weight[gene] / cut.mass;
      const double side = std::copysign(0.5, t[i]);
      const double own = std::copysign(tail.exponent[i] * tail.factor[i], t[i]);
      const double below = (side - std::copysign(0.5, cut.low)) + cut.low_tail - own;
      const double above = (std::copysign(0.5, cut.high) - side) + own - cut.high_tail;
      split.below[i] += share * std::max(below, 0.0);
      split.above[i] += share * std::max(above, 0.0);
      split.density[i] +=
          share * tail.exponent[i] * update.distribution.density(gene, t[i]) * inverse_scale[i];
    }
  }
}

/// The search for one quantile: Newton's method on the log of the nearer tail, within a bracket.
struct Search {
  double probability;
  double low;
  double high;
  double point;
  double last_miss = kInfinity;

  bool from_below() const { return probability <= 0.5; }
  double target() const { return from_below() ? probability : 1 - probability; }

  /// Narrows the bracket to one side of a point mass. True if that is the quantile.
  bool meet_atom(double position, double below, double above) {
    const bool lies_before = from_below() ? below >= target() : 1 - below <= target();
    const bool lies_after = from_below() ? 1 - above < target() : above > target();
    if (lies_before) high = std::min(high, position);
    if (lies_after) low = std::max(low, position);
    if (!lies_before && !lies_after) low = high = point = position;
    return !lies_before && !lies_after;
  }

  /// `miss` is log(tail / target) at the point. True once the point is the quantile.
  bool step(double tail, double miss, double density) {
    const double excess = from_below() ? miss : -miss;
    (excess >= 0 ? high : low) = point;
    const double next = point - excess * tail / density;
    const bool inside = next > low && next < high;
    if (next == point || (std::abs(miss) < kQuantileTolerance && density > 0)) {
      if (inside) point = next;
      return true;
    }
    const bool newton = inside && std::abs(miss) < 0.9 * last_miss;
    last_miss = newton ? std::abs(miss) : kInfinity;
    point = newton ? next : 0.5 * (low + high);
    return !(point > low && point < high);
  }
};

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
    for (const Layer& layer : genes.layers) {
      updates_.push_back(update_component(component, genes, layer));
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
    for (Index i = 0; i < static_cast<Index>(update.cuts.size()); ++i) {
      const CutMoments cut = update.distribution.moments(i, update.cuts[i], weights_[k][i]);
      centre[i] += update.scale[i] * cut.offset;
      variance[i] *= cut.variance;
    }
    merge(weights_[k], centre, variance);
  }
  sqrt_in_place(squares);
  return {mean, squares * error_};
}

Split EffectPosterior::split(const std::vector<Index>& genes, const Block& points) const {
  const Block zero = Block::Zero(points.size());
  Split result{zero, zero, zero, zero};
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

std::vector<Block> EffectPosterior::quantiles(const std::vector<Block>& probabilities) const {
  const Index size = error_.size();
  const Moments centre = moments();
  std::vector<Split> at_atoms;
  for (const Atom& atom : atoms_) at_atoms.push_back(split(Block::Constant(size, atom.position)));
  double least = kInfinity;
  double most = -kInfinity;
  for (const Update& update : updates_) {
    least = std::min(least, update.component->low);
    most = std::max(most, update.component->high);
  }

  std::vector<Block> results;
  for (const Block& probability : probabilities) {
    std::vector<Search> searches;
    std::vector<Index> open;
    Block logit = probability / (1 - probability);
    log_in_place(logit);
    for (Index i = 0; i < size; ++i) {
      // Cantelli's inequality bounds the quantile.
      const double odds = std::sqrt(probability[i] / (1 - probability[i]));
      const double sd = 1.01 * centre.sd[i];
      Search search{probability[i], std::max(centre.mean[i] - sd / odds, least),
                    std::min(centre.mean[i] + sd * odds, most),
                    centre.mean[i] + 0.53 * sd * logit[i]};
      bool found = false;
      for (std::size_t k = 0; k < atoms_.size() && !found; ++k) {
        found = search.meet_atom(atoms_[k].position, at_atoms[k].below[i], at_atoms[k].above[i]);
      }
      if (!found && !(search.low < search.high)) {
        search.point = centre.mean[i];
      } else if (!found) {
        const double margin = 0.02 * std::min(search.high - search.low, sd);
        search.point = std::min(std::max(search.point, search.low + margin), search.high - margin);
        open.push_back(i);
      }
      searches.push_back(search);
    }

    for (int step = 0; step < kMostQuantileSteps && !open.empty(); ++step) {
      Block points(open.size());
      for (Index j = 0; j < points.size(); ++j) points[j] = searches[open[j]].point;
      const Split here = split(open, points);
      Block tail(points.size());
      Block miss(points.size());
      for (Index j = 0; j < points.size(); ++j) {
        const Search& search = searches[open[j]];
        tail[j] = search.from_below() ? here.below[j] + here.at[j] : here.above[j];
        miss[j] = tail[j] / search.target();
      }
      log_in_place(miss);
      std::size_t kept = 0;
      for (Index j = 0; j < points.size(); ++j) {
        if (!searches[open[j]].step(tail[j], miss[j], here.density[j])) open[kept++] = open[j];
      }
      open.resize(kept);
    }
    Block& result = results.emplace_back(size);
    for (Index i = 0; i < size; ++i) result[i] = searches[i].point;
  }
  return results;
}

}  // namespace vash::effect
