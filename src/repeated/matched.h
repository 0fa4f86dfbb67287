// The one inverse gamma whose logarithm has a given mean and variance. A normal error with such a
// variance is a t, which stands in for a mixture of t distributions.
#pragma once

#include <algorithm>
#include <cmath>

#include "numeric/special.h"
#include "variance/model.h"

namespace vash::repeated {

struct MatchedVariance {
  double sd;  ///< The scale of the t: the square root of rate / shape.
  double df;  ///< Twice the shape.
};

inline MatchedVariance match_variance(const LogMoments& moments) {
  // Up to here, which is from 8 df on, the series below err by under 1e-5. They take a twentieth
  // of the time of the exact functions.
  constexpr double kSeriesLimit = 0.28;
  const double y = std::max(moments.variance, 2 / kMostDf);
  if (!std::isfinite(y)) return {kNaN, kNaN};
  if (y > kSeriesLimit) {
    const double shape = inverse_trigamma(y);
    return {std::exp((moments.mean + digamma(shape)) / 2) / std::sqrt(shape), 2 * shape};
  }
  // With z = shape - 1/2, trigamma is 1 / z - 1 / (12 z^3) + 7 / (240 z^5) - ..., inverted here.
  const double z = 1 / y - y / 12 + 11 * y * y * y / 720;
  const double square = 1 / (z * z);
  const double digamma_less_log = square * (1.0 / 24 - square * 7 / 960);
  return {std::exp((moments.mean + digamma_less_log) / 2) * std::sqrt(z / (z + 0.5)), 2 * z + 1};
}

}  // namespace vash::repeated
