// Polynomial tables of smooth functions.
#pragma once

#include <functional>

#include "numeric/types.h"

namespace vash {

/// An interval, and the number of points at which a function is sampled on it.
struct Axis {
  double low;
  double high;
  Index points;
};

/// A smooth function of one or two variables, interpolated at Chebyshev points.
///
/// The function is called only by the constructor, so evaluation is safe on any thread.
/// Arguments outside an axis are moved to its nearer end.
class ChebyshevTable {
 public:
  /// Trailing terms whose coefficients are below `tolerance` are dropped.
  ChebyshevTable(const std::function<double(double, double)>& function, Axis x, Axis y,
                 double tolerance);
  ChebyshevTable(const std::function<double(double)>& function, Axis x, double tolerance);

  /// `y` is not read if its axis has one point.
  Block operator()(const Block& x, const Block& y) const;
  Block operator()(const Block& x) const { return (*this)(x, x); }

 private:
  /// The polynomial in x that multiplies term `column` of y.
  Block series(const Block& position, Index column) const;

  Axis x_;
  Axis y_;
  Matrix coefficients_;   ///< Terms in x by terms in y.
  Eigen::ArrayXi terms_;  ///< The length of each column that matters.
};

}  // namespace vash
