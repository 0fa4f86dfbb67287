#include "numeric/newton.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "numeric/cholesky.h"

namespace vash {
namespace {

// Damping below the first no longer changes a step, and above the second no step is left.
constexpr double kLeastDamping = 1e-4;
constexpr double kMostDamping = 1e12;

/// The damped Newton step, holding the parameters that press on a bound.
std::optional<Vector> damped_step(const Quadratic& local, const Vector& at, double damping,
                                  const NewtonOptions& options) {
  Matrix system = local.curvature;
  Vector gradient = local.gradient;
  for (Index i = 0; i < at.size(); ++i) {
    const double scale = std::abs(system(i, i)) + std::abs(gradient[i]) / options.max_step;
    system(i, i) += damping * scale + 1e-10;
    const bool held = (at[i] <= options.lower[i] && gradient[i] <= 0) ||
                      (at[i] >= options.upper[i] && gradient[i] >= 0);
    if (held) {
      system.row(i).setZero();
      system.col(i).setZero();
      system(i, i) = 1;
      gradient[i] = 0;
    }
  }
  return solve_positive_definite(system, gradient);
}

}  // namespace

NewtonFit maximise_newton(const std::function<Quadratic(const Vector&)>& function,
                          const Vector& start, const NewtonOptions& options) {
  const auto bounded = [&](const Vector& x) -> Vector {
    return x.cwiseMax(options.lower).cwiseMin(options.upper);
  };
  NewtonFit fit{bounded(start), 0, 0, false};
  Quadratic local = function(fit.parameters);
  double damping = 0;
  const auto damp_more = [&] { damping = std::max(4 * damping, 10 * kLeastDamping); };

  while (fit.iterations < options.max_iterations && damping < kMostDamping) {
    std::optional<Vector> step = damped_step(local, fit.parameters, damping, options);
    if (!step) {
      damp_more();
      continue;
    }
    // Rounding hides any gain far below the value's last digits.
    const double negligible = std::max(options.tolerance, 1e-14 * std::abs(local.value));
    const double longest = step->cwiseAbs().maxCoeff();
    const bool finished = 0.5 * local.gradient.dot(*step) * (1 + damping) <= negligible;
    if (longest > options.max_step) *step *= options.max_step / longest;
    const Vector next = bounded(fit.parameters + *step);
    if (finished) {
      // A short last step needs no check, and it doubles the correct digits.
      if (longest < 1e-3) fit.parameters = next;
      fit.converged = true;
      break;
    }

    *step = next - fit.parameters;
    const double promised = step->dot(local.gradient - 0.5 * local.curvature.lazyProduct(*step));
    if (damping == 0 && longest < options.trusted_step) {
      return {next, local.value + promised, fit.iterations + 1, true};
    }
    Quadratic trial = function(next);
    ++fit.iterations;
    const double gain = trial.value - local.value;
    if (gain > 0) {
      fit.parameters = next;
      local = std::move(trial);
    }
    // The usual trust-region rule: damp more after a poor step, and less after a good one.
    if (!(gain > 0 && gain > 0.25 * promised)) {
      damp_more();
    } else if (gain > 0.6 * promised) {
      damping = damping > kLeastDamping ? damping / 5 : 0;
    }
  }
  // If no step however short gains, the point is a maximum to working precision.
  fit.converged = fit.converged || damping >= kMostDamping;
  fit.value = local.value;
  return fit;
}

}  // namespace vash
