#include "mixture/squarem.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace vash {

SquaremFit squarem(const EmProblem& problem, const Vector& start, const SquaremOptions& options) {
  SquaremFit fit{start, 0, 0, false};
  const auto step_from = [&](const Vector& point) {
    ++fit.steps;
    return problem.step(point);
  };
  EmStep first = step_from(start);
  EmStep best{start, first.objective};
  int idle = 0;
  double longest = 4;  // It grows fourfold after a success and shrinks after a failure.

  while (fit.steps < options.max_steps && !fit.converged) {
    EmStep second = step_from(first.next);
    const Vector change = first.next - fit.parameters;
    const Vector acceleration = second.next - first.next - change;
    fit.parameters = std::move(first.next);
    first = std::move(second);
    if (fit.steps + 2 > options.max_steps) continue;

    // A length of 1 is the two plain steps; longer ones follow the curve that they lie on.
    double length =
        acceleration.norm() > 0 ? std::clamp(change.norm() / acceleration.norm(), 1.0, longest) : 1;
    const auto extrapolated = [&]() -> Vector {
      return first.next + 2 * (length - 1) * change + (length * length - 1) * acceleration;
    };
    while (length > 1 && !problem.is_valid(extrapolated())) {
      length = length > 1.01 ? (length + 1) / 2 : 1;
    }

    // One plain step from the extrapolated point steadies it.
    Vector steadied = step_from(extrapolated()).next;
    EmStep from_steadied = step_from(steadied);
    if (from_steadied.objective >= first.objective) {
      fit.parameters = std::move(steadied);
      first = std::move(from_steadied);
      if (length == longest) longest *= 4;
    } else {
      longest = std::max(length / 4, 2.0);
    }
    idle = first.objective - best.objective <= options.tolerance ? idle + 1 : 0;
    fit.converged = idle >= options.patience;
    if (first.objective > best.objective) best = {fit.parameters, first.objective};
  }
  fit.objective = first.objective;
  if (options.patience > 1 && best.objective > fit.objective) {
    fit.parameters = best.next;
    fit.objective = best.objective;
  }
  return fit;
}

}  // namespace vash
