// A few weighted points that stand for many: the Gauss quadrature rule of their distribution.
#pragma once

#include <array>

namespace vash {

/// The sums of x^0, ..., x^5 over points in [-1, 1]. Two sets of points merge by addition.
using PowerSums = std::array<double, 6>;

inline void add_point(PowerSums& sums, double x, double weight) {
  for (double& sum : sums) {
    sum += weight;
    weight *= x;
  }
}

struct GaussRule {
  int size;
  std::array<double, 3> position;
  std::array<double, 3> weight;  ///< Positive, and adding up to the points' total weight.
};

/// The three points that have the same power sums, so that the sum of any quintic polynomial is
/// the same over both. There are fewer if the points take fewer than three values.
GaussRule gauss_rule(const PowerSums& sums);

}  // namespace vash
