// Robust locally linear regression (Cleveland 1979), which voom uses for its curve.
//
// stats::lowess() gives the same curve to about 1e-6, but would take as long as all the rest of an
// analysis, and has no C interface.
#pragma once

#include <vector>

#include "numeric/parallel.h"
#include "numeric/types.h"

namespace vash::weights {

/// Straight lines between points whose x rise strictly, and constant beyond them.
class Curve {
 public:
  Curve(Vector x, Vector y);

  const Vector& x() const { return x_; }
  const Vector& y() const { return y_; }
  /// Replaces each of `size` finite numbers by the curve's value there.
  void evaluate(double* values, Index size) const;

 private:
  Vector x_;
  Vector y_;
  Vector slopes_;
  double cells_per_unit_;
  std::vector<int> first_in_cell_;  ///< The last point at or before each cell of an even grid.
};

/// Each local fit uses the share `span` of the points, of which there must be at least one.
Curve lowess(const Vector& x, const Vector& y, double span, const Execution& execution);

}  // namespace vash::weights
