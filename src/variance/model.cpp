#include "variance/model.h"

#include "numeric/kernels.h"
#include "numeric/line_search.h"
#include "numeric/special.h"

namespace vash {
namespace {

bool shares_mode(const Mixture& mixture, Family family) {
  const double mode = location_of(family, mixture[0]);
  return std::all_of(mixture.begin(), mixture.end(), [&](const InverseGamma& c) {
    return c.shape > shape_floor(family) && std::abs(location_of(family, c) / mode - 1) < 1e-9;
  });
}

/// The log of the prior's density at a variance.
double log_density(const Mixture& mixture, const std::vector<double>& constants, double variance) {
  double total = -kInfinity;
  for (std::size_t k = 0; k < mixture.size(); ++k) {
    const double ratio = mixture[k].rate / variance;
    const double term = constants[k] + mixture[k].shape * std::log(ratio) - ratio;
    if (!std::isfinite(term)) continue;
    total = std::max(total, term) + std::log1p(std::exp(-std::abs(total - term)));
  }
  return total - std::log(variance);
}

}  // namespace

Block log_kernel(const HalfSquares& squares, const InverseGamma& component, Block* log1p_ratio) {
  const Block log_ratio = squares.log_value - std::log(component.rate);
  Block nearer = squares.value.min(component.rate) / squares.value.max(component.rate);
  log1p_in_place(nearer);
  if (log1p_ratio != nullptr) *log1p_ratio = nearer + log_ratio.max(0.0);
  return (squares.half_df * log_ratio).min(-component.shape * log_ratio) -
         (squares.half_df + component.shape) * nearer;
}

LogMoments log_moments(const Mixture& mixture) {
  const auto mean_of = [](const InverseGamma& c) { return std::log(c.rate) - digamma(c.shape); };
  LogMoments moments{0, 0};
  for (const InverseGamma& c : mixture) moments.mean += c.weight * mean_of(c);
  for (const InverseGamma& c : mixture) {
    moments.variance += c.weight * (trigamma(c.shape) + std::pow(mean_of(c) - moments.mean, 2));
  }
  return moments;
}

Family family_of(const Mixture& mixture, Family preferred) {
  for (const Family family : {preferred, Family::kVariance, Family::kPrecision}) {
    if (family != Family::kNone && shares_mode(mixture, family)) return family;
  }
  return Family::kNone;
}

double mode_of(const Mixture& mixture, Family family) {
  if (family != Family::kNone) return location_of(family, mixture[0]);
  std::vector<double> constants;
  for (const InverseGamma& c : mixture)
    constants.push_back(std::log(c.weight) - log_gamma(c.shape));

  // The highest mode is near the mode of the component where the density is highest.
  Peak start{location_of(Family::kVariance, mixture[0]), -kInfinity};
  double width = 1;
  for (const InverseGamma& c : mixture) {
    const double mode = location_of(Family::kVariance, c);
    const double value = log_density(mixture, constants, mode);
    if (value <= start.value) continue;
    start = {mode, value};
    width = 2 / std::sqrt(c.shape + 1);
  }
  const auto profile = [&](double shift) {
    return log_density(mixture, constants, start.position * std::exp(shift));
  };
  return start.position * std::exp(find_peak(profile, -width, width, 1e-7).position);
}

}  // namespace vash
