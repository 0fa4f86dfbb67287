// SQUAREM (Varadhan and Roland 2008): extrapolation along two steps of an EM algorithm.
#pragma once

#include <functional>

#include "numeric/types.h"

namespace vash {

/// One EM step from a point.
struct EmStep {
  Vector next;
  double objective;  ///< At the point that the step started from.
};

struct EmProblem {
  std::function<EmStep(const Vector&)> step;
  /// Whether an extrapolated point is one that `step` can start from.
  std::function<bool(const Vector&)> is_valid;
};

struct SquaremOptions {
  double tolerance = 1e-8;  ///< Stop when a cycle gains no more than this.
  int max_steps = 5000;     ///< Calls of EmProblem::step.
  /// How many such cycles must come in a row. A step that is only approximate needs several, since
  /// it can lose a little on its way. The best point that a cycle reached is returned.
  int patience = 1;
};

struct SquaremFit {
  Vector parameters;
  double objective;  ///< At `parameters`.
  int steps;
  bool converged;
};

/// Iterates the EM step to a fixed point. An extrapolation is kept only if it does at least as
/// well as a plain step, so the objective never falls.
SquaremFit squarem(const EmProblem& problem, const Vector& start, const SquaremOptions& options);

}  // namespace vash
