// Maxima and roots of functions of one variable. R's optimize() and uniroot() have no C interface.
#pragma once

#include <functional>

namespace vash {

struct Peak {
  double position;
  double value;
};

/// A local maximum between `low` and `high`, to within `tolerance` in position. It takes
/// parabolic steps where they make progress, and golden-section steps otherwise.
Peak find_peak(const std::function<double(double)>& function, double low, double high,
               double tolerance);

/// A root of a function whose signs differ at `low` and `high`, to within `tolerance`.
double find_root(const std::function<double(double)>& function, double low, double high,
                 double tolerance);

}  // namespace vash
