#include "numeric/select.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>

namespace vash {
namespace {

/// The counts of this many bins stay in the fastest cache.
constexpr std::uint64_t kMostBins = 2048;

/// Numbers that are not negative have the order of their bits, which are nearly their logarithms.
std::uint64_t bits_of(double value) {
  const double size = std::abs(value);  // Zero can have a sign.
  std::uint64_t bits = 0;
  std::memcpy(&bits, &size, sizeof bits);
  return bits;
}

}  // namespace

std::pair<double, double> order_statistics(const Array& values, Index first, Index second) {
  // Zeros would stretch the bins over all exponents, so whatever is 2^40 times below the largest
  // value shares the first bin.
  const double largest = values.maxCoeff();
  const std::uint64_t origin = bits_of(std::max(values.minCoeff(), std::ldexp(largest, -40)));
  int shift = 0;
  while ((bits_of(largest) - origin) >> shift >= kMostBins) ++shift;
  const auto bin_of = [&](double value) {
    return (std::max(bits_of(value), origin) - origin) >> shift;
  };
  std::vector<Index> starts(kMostBins + 1);
  for (Index i = 0; i < values.size(); ++i) ++starts[bin_of(values[i]) + 1];
  for (std::size_t bin = 1; bin < starts.size(); ++bin) starts[bin] += starts[bin - 1];

  const auto bin_at = [&](Index position) -> std::uint64_t {
    return std::upper_bound(starts.begin(), starts.end(), position) - starts.begin() - 1;
  };
  const std::uint64_t first_bin = bin_at(first);
  const std::uint64_t second_bin = bin_at(second);
  std::vector<double> near_first;
  std::vector<double> near_second;
  for (Index i = 0; i < values.size(); ++i) {
    const std::uint64_t bin = bin_of(values[i]);
    if (bin == first_bin) near_first.push_back(values[i]);
    if (bin == second_bin) near_second.push_back(values[i]);
  }
  const auto select = [](std::vector<double>& near, Index position) {
    std::nth_element(near.begin(), near.begin() + position, near.end());
    return near[position];
  };
  return {select(near_first, first - starts[first_bin]),
          select(near_second, second - starts[second_bin])};
}

}  // namespace vash
