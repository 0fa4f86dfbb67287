// The model: s2hat ~ s2 chi^2(df) / df, with s2 from a mixture of inverse gammas
// g = sum_k weight_k InverseGamma(shape_k, rate_k). Under one component, s2hat / (rate / shape)
// follows F(df, 2 shape).
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "numeric/types.h"

namespace vash {

struct InverseGamma {
  double weight;
  double shape;
  double rate;
};

using Mixture = std::vector<InverseGamma>;

/// What the components of a mixture have in common.
enum class Family {
  kVariance,   ///< The mode of the variance: rate = (shape + 1) mode.
  kPrecision,  ///< The mode of the precision, 1 / mode: rate = (shape - 1) mode.
  kNone,       ///< Nothing. A component's location is rate / shape.
};

/// rate = (shape + shape_offset(family)) location.
inline double shape_offset(Family family) {
  if (family == Family::kNone) return 0;
  return family == Family::kVariance ? 1 : -1;
}

/// Shapes lie above this: the precision has a mode only if the shape exceeds 1.
inline double shape_floor(Family family) { return family == Family::kPrecision ? 1 : 0; }

inline InverseGamma component_at(Family family, double weight, double shape, double location) {
  return {weight, shape, (shape + shape_offset(family)) * location};
}

inline double location_of(Family family, const InverseGamma& component) {
  return component.rate / (component.shape + shape_offset(family));
}

/// Fitted shapes lie this far above their floor. The widest component spans dozens of orders of
/// magnitude, and the narrowest about one per cent.
constexpr double kLeastShape = 0x1p-6;
constexpr double kMostShape = 0x1p14;

/// Infinite degrees of freedom are replaced by these, which no result can tell apart.
constexpr double kMostDf = 1e15;
/// Smaller variances count as zero.
constexpr double kLeastVariance = 1e-280;

/// The observed variances, in the caller's memory.
struct Variances {
  Index size;
  PerGene sd;
  PerGene df;
  PerGene trend;  ///< The gene's prior is that of trend * s2.

  /// A gene with no df has a posterior, the prior, whatever its sd.
  bool has_posterior(Index gene) const {
    return df[gene] == 0 || (df[gene] > 0 && std::isfinite(sd[gene]));
  }
  bool is_observed(Index gene) const { return df[gene] > 0 && std::isfinite(sd[gene]); }
  double half_df(Index gene) const { return 0.5 * std::min(df[gene], kMostDf); }
};

/// Sums of squares in the form that the density needs.
struct HalfSquares {
  Block half_df;    ///< e = df / 2.
  Block value;      ///< h = e s2hat.
  Block log_value;  ///< log(h).
};

/// The density of log(s2hat) under one component is r^e (1 + r)^-(shape + e) / Beta(e, shape),
/// with r = h / rate. This is its logarithm without the Beta function, in a form that has no
/// cancellation however large e, the shape or r is. If asked, `log1p_ratio` gets log(1 + r).
Block log_kernel(const HalfSquares& squares, const InverseGamma& component,
                 Block* log1p_ratio = nullptr);

/// The mean and variance of log(s2) under a mixture.
struct LogMoments {
  double mean;
  double variance;
};

LogMoments log_moments(const Mixture& mixture);

/// The family that a mixture belongs to. One component belongs to both unimodal families, so the
/// answer is `preferred` whenever that is true.
Family family_of(const Mixture& mixture, Family preferred);

/// The common mode of a unimodal family, on the variance scale, or else the highest mode.
double mode_of(const Mixture& mixture, Family family);

}  // namespace vash
