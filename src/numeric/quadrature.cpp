#include "numeric/quadrature.h"

#include <algorithm>
#include <cmath>

#include "numeric/special.h"

namespace vash {
namespace {

/// Moments about the mean, by repeated synthetic division.
PowerSums central_moments(PowerSums moments, double mean) {
  const double total = moments[0];
  for (double& moment : moments) moment /= total;
  for (std::size_t pass = 1; pass < moments.size(); ++pass) {
    for (std::size_t j = moments.size() - 1; j >= pass; --j) moments[j] -= mean * moments[j - 1];
  }
  return moments;
}

}  // namespace

// The points are the roots of the cubic that is orthogonal to all quadratics. About the mean, the
// orthogonal polynomials are 1, x, p2 = x^2 - skew x - variance, and
// p3 = (x - centre) p2 - (norm / variance) x, where norm is the mean of p2^2.
GaussRule gauss_rule(const PowerSums& sums) {
  const double total = sums[0];
  const double mean = sums[1] / total;
  const PowerSums m = central_moments(sums, mean);
  const double variance = m[2];
  // Below 1e-10, this moment and `norm` are rounding error: the points take one or two values.
  if (variance < 1e-10) return {1, {mean}, {total}};

  const double skew = m[3] / variance;
  const double norm = m[4] - skew * m[3] - variance * variance;
  if (norm < 1e-10) {
    const double spread = std::sqrt(skew * skew + 4 * variance);
    const double low = (skew - spread) / 2;
    const double high = (skew + spread) / 2;
    return {2, {mean + low, mean + high}, {total * high / spread, -total * low / spread}};
  }

  const double centre = (m[5] - skew * m[4] - variance * m[3]) / norm - skew;
  // With x = y + shift, p3 = y^3 - 3 radius^2 y + constant, whose roots are cosines.
  const double shift = (skew + centre) / 3;
  const double linear = skew * centre - variance - norm / variance;
  const double radius = std::sqrt(shift * shift - linear / 3);
  const double constant = variance * centre + shift * (linear - 2 * shift * shift);
  const double angle = std::acos(std::clamp(-constant / (2 * radius * radius * radius), -1.0, 1.0));

  GaussRule rule{3, {}, {}};
  double weight_sum = 0;
  for (int i = 0; i < 3; ++i) {
    const double x = shift + 2 * radius * std::cos((angle + 2 * kPi * (i + 1)) / 3);
    const double p2 = x * (x - skew) - variance;
    rule.position[i] = std::clamp(mean + x, -1.0, 1.0);
    rule.weight[i] = 1 / (1 + x * x / variance + p2 * p2 / norm);
    weight_sum += rule.weight[i];
  }
  for (double& weight : rule.weight) weight *= total / weight_sum;
  return rule;
}

}  // namespace vash
