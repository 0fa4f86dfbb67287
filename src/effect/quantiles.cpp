// The quantiles of the posteriors of posterior.h, for credible intervals.
#include <algorithm>
#include <cmath>

#include "effect/posterior.h"
#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash::effect {
namespace {

/// In the log of the tail. One more Newton step follows, which about squares the error.
constexpr double kQuantileTolerance = 1e-6;
/// Enough to bisect across the range of doubles.
constexpr int kMostQuantileSteps = 1200;

/// The search for one quantile: Newton's method on the log of the nearer tail, within a bracket.
struct QuantileSearch {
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
    // Bisection takes over when Newton's step leaves the bracket, or last gained under a tenth.
    const bool newton = inside && std::abs(miss) < 0.9 * last_miss;
    last_miss = newton ? std::abs(miss) : kInfinity;
    point = newton ? next : 0.5 * (low + high);
    return !(point > low && point < high);
  }
};

}  // namespace

std::vector<Block> EffectPosterior::quantiles(const std::vector<Block>& probabilities) const {
  const Index size = error_.size();
  const Moments centre = moments();
  std::vector<Tails> at_atoms;
  for (const Atom& atom : atoms_) at_atoms.push_back(tails(Block::Constant(size, atom.position)));
  double least = kInfinity;
  double most = -kInfinity;
  for (const Update& update : updates_) {
    least = std::min(least, update.component->low);
    most = std::max(most, update.component->high);
  }

  std::vector<Block> results;
  for (const Block& probability : probabilities) {
    std::vector<QuantileSearch> searches;
    std::vector<Index> open;
    Block logit = probability / (1 - probability);
    log_in_place(logit);
    for (Index i = 0; i < size; ++i) {
      // Cantelli's inequality brackets the quantile, with 1% to spare for the error of the sd. The
      // start is the normal's quantile, which is about 0.53 logit(p) at the usual levels.
      const double odds = std::sqrt(probability[i] / (1 - probability[i]));
      const double sd = 1.01 * centre.sd[i];
      QuantileSearch search{probability[i], std::max(centre.mean[i] - sd / odds, least),
                            std::min(centre.mean[i] + sd * odds, most),
                            centre.mean[i] + 0.53 * sd * logit[i]};
      bool found = false;
      for (std::size_t k = 0; k < atoms_.size() && !found; ++k) {
        found = search.meet_atom(atoms_[k].position, at_atoms[k].below[i], at_atoms[k].above[i]);
      }
      if (!found && !(search.low < search.high)) {
        search.point = centre.mean[i];
      } else if (!found) {
        // The start keeps clear of the bracket's ends, where a point mass may lie.
        const double margin = 0.02 * std::min(search.high - search.low, sd);
        search.point = std::min(std::max(search.point, search.low + margin), search.high - margin);
        open.push_back(i);
      }
      searches.push_back(search);
    }

    for (int step = 0; step < kMostQuantileSteps && !open.empty(); ++step) {
      Block points(open.size());
      for (Index j = 0; j < points.size(); ++j) points[j] = searches[open[j]].point;
      const Tails here = tails(open, points);
      Block tail(points.size());
      Block miss(points.size());
      for (Index j = 0; j < points.size(); ++j) {
        const QuantileSearch& search = searches[open[j]];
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
