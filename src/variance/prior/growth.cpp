#include "variance/prior/growth.h"

#include <algorithm>
#include <cmath>

#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash {
namespace {

Mixture candidates(const Sample& sample, const Mixture& mixture, Family family) {
  Mixture result;
  if (family != Family::kNone) {
    // From very wide to narrow, in steps of three or four. Newton's method closes the gaps.
    const double mode = location_of(family, mixture[0]);
    for (const double above : {0.1, 0.4, 1.5, 5.0, 15.0, 50.0, 200.0}) {
      result.push_back(component_at(family, 0, shape_floor(family) + above, mode));
    }
    return result;
  }

  // These are only starts for Newton's method, so a few are enough: nine across the central 96% of
  // the genes, and two wide ones in each tail. log(s2) has an sd of about 1 / sqrt(shape), which
  // is set to 0.7 of the spacing, but is kept between that of a wide and of a narrow component.
  const double low = sample.quantile(0.02);
  const double high = sample.quantile(0.98);
  const double step = (high - low) / 8;
  const double shape = std::clamp(2 / (step * step + 1e-9), 2.0, 200.0);
  for (int i = 0; i <= 8; ++i) {
    result.push_back(component_at(family, 0, shape, std::exp(low + i * step)));
  }
  const double lowest = sample.quantile(0);
  const double highest = sample.quantile(1);
  for (const double at : {lowest, (lowest + low) / 2, (high + highest) / 2, highest}) {
    result.push_back(component_at(family, 0, 2, std::exp(at)));
  }
  return result;
}

struct Addition {
  double weight;
  double gain;
};

/// excess_i is the candidate's density over the mixture's at node i, minus 1, so a weight w gains
/// sum_i count_i log(1 + w excess_i). Four Newton steps from w = 0.5 / genes, up to w = 0.5, are
/// enough to rank the candidates.
Addition best_weight(const Sample& sample, const Array& excess) {
  double weight = 0.5 / sample.genes();
  Array slope(excess.size());
  Array weighted(excess.size());
  for (int step = 0; step < 4; ++step) {
    slope = excess / (1 + weight * excess);
    weighted = slope * sample.counts().array();
    const double change = dot(slope, sample.counts()) / (dot(weighted, slope) + 1e-300);
    weight = std::clamp(weight + change, weight / 2, 0.5);
    if (change < 0 && step == 0) break;
  }
  slope = weight * excess;
  log1p_in_place(slope);
  return {weight, dot(slope, sample.counts())};
}

}  // namespace

Mixture with_best_addition(const Sample& sample, const Mixture& mixture, Family family) {
  Mixture all = candidates(sample, mixture, family);
  const auto count = static_cast<Index>(all.size());
  all.insert(all.end(), mixture.begin(), mixture.end());
  Matrix likelihood = sample.log_densities(all);
  exponentiate_rows(likelihood);
  Array inverse = Array::Zero(likelihood.rows());
  for (Index k = count; k < likelihood.cols(); ++k) {
    inverse += all[k].weight * likelihood.col(k).array();
  }
  inverse = inverse.inverse();

  InverseGamma best = all[0];
  double best_gain = -kInfinity;
  for (Index k = 0; k < count; ++k) {
    const Addition addition = best_weight(sample, likelihood.col(k).array() * inverse - 1);
    if (addition.gain > best_gain) {
      best_gain = addition.gain;
      best = {addition.weight, all[k].shape, all[k].rate};
    }
  }
  best.weight = std::max(best.weight, 1 / (1 + sample.genes()));
  Mixture grown = mixture;
  for (InverseGamma& component : grown) component.weight *= 1 - best.weight;
  grown.push_back(best);
  return grown;
}

Mixture split_in_two(const InverseGamma& component) {
  const double location = location_of(Family::kNone, component);
  // Each half has about half the variance, and a shift of sqrt(1/2) sd makes up the rest.
  const double shift = std::exp(0.7 * std::sqrt(trigamma(component.shape)));
  return {component_at(Family::kNone, 0.5, 2 * component.shape, location / shift),
          component_at(Family::kNone, 0.5, 2 * component.shape, location * shift)};
}

}  // namespace vash
