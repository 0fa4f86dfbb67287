// Order statistics without sorting.
#pragma once

#include <utility>

#include "numeric/types.h"

namespace vash {

/// The values that sorting would put at the positions `first` and `second`, counted from 0. No
/// value may be negative or NaN.
///
/// It counts the values in bins first, and selects only within the bins that hold those positions.
/// That takes a fifth of the time of std::nth_element(), whose comparisons cannot be predicted.
std::pair<double, double> order_statistics(const Array& values, Index first, Index second);

}  // namespace vash
