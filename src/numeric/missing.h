// Missing results. The core marks them with NaN, and R with NA, which is one particular NaN.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#include "numeric/types.h"

namespace vash {

/// R's NA_real_.
inline double not_available() {
  const std::uint64_t bits = 0x7ff80000000007a2;
  double value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

inline double or_not_available(double value) { return std::isnan(value) ? not_available() : value; }

/// Copies a block of results to `to`, with NA for NaN.
inline void store(const Block& values, double* to) {
  for (Index i = 0; i < values.size(); ++i) to[i] = or_not_available(values[i]);
}

}  // namespace vash
