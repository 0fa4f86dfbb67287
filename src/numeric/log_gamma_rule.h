// The trapezoid rule for averaging over a gamma precision, which ash() and lemma() both use to
// integrate a normal likelihood over a gene's variance.
//
// If the precision is gamma with mean 1 and shape A, its logarithm x has the density
// exp(log_peak(A) - A (exp(x) - 1 - x)). That is smooth and falls fast, so evenly spaced points
// converge geometrically.
#pragma once

#include <algorithm>
#include <cmath>

#include "numeric/special.h"

namespace vash::log_gamma_rule {

/// Points are dropped where the integrand has fallen by exp(-kDepth), about 1e-7.
constexpr double kDepth = 16;

/// The rule's relative error is about 2 |Gamma(A + 2 pi i / step)| / Gamma(A). For large A that is
/// 2 exp(-(2 pi / step)^2 / (2 A)), which is 1e-6 if (2 pi / step)^2 = 29 A. For small A it falls
/// only as exp(-pi^2 / step), and adding 90 keeps it near 1e-6 there too.
inline double step(double shape) { return 2 * kPi / std::sqrt(29 * shape + 90); }

/// A bound on how far above 0 the density has fallen by exp(-kDepth).
inline double extent_above(double shape) {
  const double fall = kDepth / shape;
  return std::log1p(fall + std::sqrt(2 * fall));
}

/// The same below 0, where the variance is large and the tail is long.
inline double extent_below(double shape) {
  if (shape <= 0) return kInfinity;
  const double fall = kDepth / shape;
  return std::min(std::sqrt(2 * fall) + fall / 2, fall + 1);
}

/// The log density at 0. Stirling's series takes over before the difference loses its digits.
inline double log_peak(double shape) {
  if (shape > 1e3) return 0.5 * std::log(shape / (2 * kPi)) - 1 / (12 * shape);
  return shape * (std::log(shape) - 1) - log_gamma(shape);
}

}  // namespace vash::log_gamma_rule
