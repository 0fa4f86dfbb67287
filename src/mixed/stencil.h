// A few points around a normal distribution, which give any smooth function's mean, slope and
// curvature over it (Norgaard, Poulsen and Ravn 2000).
//
// The points lie sqrt(3) standard deviations from the centre, as in the three-point Gauss-Hermite
// rule. So differences between them average the derivatives over the distribution. That allows for
// the skewness of a log variance, whose mean is not at its peak, and needs no derivatives.
#pragma once

#include <cmath>

#include "mixed/likelihood.h"

namespace vash::mixed {

/// A normal distribution of the parameters: mean + root u, for a standard normal u.
struct Normal {
  SmallVector mean;
  SmallMatrix root;  ///< The lower Cholesky factor of the covariance.
};

/// A function over such a distribution.
struct Summary {
  double mean;
  SmallVector slope;     ///< In u.
  double bend_variance;  ///< What its curvature adds to the variance that its slope gives.

  double variance() const { return slope.squaredNorm() + bend_variance; }
};

/// The centre, then two points on each axis, then two between each pair of axes.
class Stencil {
 public:
  explicit Stencil(Index dimensions)
      : offsets_(Matrix::Zero(kPoints * passes(1 + dimensions * (dimensions + 1)), dimensions)) {
    Index point = 1;
    for (Index i = 0; i < dimensions; ++i, point += 2) {
      offsets_(point, i) = kReach;
      offsets_(point + 1, i) = -kReach;
    }
    for (Index i = 0; i < dimensions; ++i) {
      for (Index j = 0; j < i; ++j, point += 2) {
        offsets_(point, i) = offsets_(point, j) = kReach / std::sqrt(2.0);
        offsets_.row(point + 1) = -offsets_.row(point);
      }
    }
  }

  /// The number of points, with copies of the centre to fill the last pass.
  Index size() const { return offsets_.rows(); }
  /// The same without the points between the axes, which only hessian() needs.
  Index axes_size() const { return kPoints * passes(1 + 2 * offsets_.cols()); }

  /// Writes the parameters at the points from `first` on.
  void place(const Normal& normal, Index first, Lane* parameters) const {
    for (Index i = 0; i < offsets_.cols(); ++i) {
      parameters[i].setConstant(normal.mean[i]);
      for (Index j = 0; j <= i; ++j) {
        parameters[i] += normal.root(i, j) * offsets_.col(j).segment<kPoints>(first).array();
      }
    }
  }

  /// From a function's `values` at the points.
  Summary summarise(const double* values) const {
    Summary summary{values[0], SmallVector(offsets_.cols()), 0};
    for (Index i = 0; i < offsets_.cols(); ++i) {
      const double bend = curvature(values, i);
      summary.slope[i] = (values[1 + 2 * i] - values[2 + 2 * i]) / (2 * kReach);
      summary.mean += bend / 2;
      summary.bend_variance += bend * bend / 2;
    }
    return summary;
  }

  SmallMatrix hessian(const double* values) const {
    SmallMatrix result(offsets_.cols(), offsets_.cols());
    Index pair = offsets_.cols();
    for (Index i = 0; i < offsets_.cols(); ++i) {
      result(i, i) = curvature(values, i);
      for (Index j = 0; j < i; ++j) {
        result(i, j) = result(j, i) = curvature(values, pair++) - (result(i, i) + result(j, j)) / 2;
      }
    }
    return result;
  }

 private:
  static constexpr double kReach = 1.7320508075688772;

  static Index passes(Index points) { return (points + kPoints - 1) / kPoints; }

  /// Along the line through the centre and a pair of opposite points.
  static double curvature(const double* values, Index pair) {
    return (values[1 + 2 * pair] + values[2 + 2 * pair] - 2 * values[0]) / (kReach * kReach);
  }

  Matrix offsets_;  ///< u, with a row for each point.
};

}  // namespace vash::mixed
