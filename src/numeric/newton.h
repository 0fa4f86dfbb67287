// Newton's method for a few parameters within bounds.
#pragma once

#include <functional>

#include "numeric/types.h"

namespace vash {

/// A function's value and derivatives at a point.
struct Quadratic {
  double value;
  Vector gradient;
  Matrix curvature;  ///< Minus the Hessian.
};

struct NewtonOptions {
  Vector lower;  ///< A parameter whose bounds are equal is held fixed.
  Vector upper;
  double tolerance = 1e-9;  ///< Stop when a step promises no more than this gain.
  double max_step = 2;      ///< No parameter moves further in one step.
  /// Also stop after an undamped step this short, trusting its promise without a check.
  double trusted_step = 0;
  int max_iterations = 200;
};

struct NewtonFit {
  Vector parameters;
  double value;
  int iterations;
  bool converged;
};

/// Finds a local maximum. Steps are damped (Levenberg-Marquardt) wherever the quadratic
/// model is poor or not concave, so the value never falls.
NewtonFit maximise_newton(const std::function<Quadratic(const Vector&)>& function,
                          const Vector& start, const NewtonOptions& options);

}  // namespace vash
