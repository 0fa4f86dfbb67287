// Order statistics.
#pragma once

#include <algorithm>
#include <vector>

namespace vash {

/// A normal distribution's standard deviation over its median absolute deviation.
constexpr double kMadToSd = 1.4826;

/// `values` must not be empty, and is reordered.
inline double median(std::vector<double>& values) {
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  if (values.size() % 2 == 1) return *middle;
  return 0.5 * (*middle + *std::max_element(values.begin(), middle));
}

}  // namespace vash
