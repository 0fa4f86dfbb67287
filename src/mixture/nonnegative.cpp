#include "mixture/nonnegative.h"

#include <algorithm>
#include <optional>
#include <vector>

#include "numeric/cholesky.h"
#include "numeric/kernels.h"

namespace vash {
namespace {

/// The minimum over the free variables, with the others at zero and no regard for signs.
std::optional<Vector> free_minimum(const Matrix& curvature, const Vector& linear,
                                   const std::vector<Index>& free) {
  const auto size = static_cast<Index>(free.size());
  Matrix system(size, size);
  Vector right(size);
  for (Index j = 0; j < size; ++j) {
    right[j] = linear[free[j]];
    for (Index i = 0; i < size; ++i) system(i, j) = curvature(free[i], free[j]);
    system(j, j) *= 1 + 1e-13;  // Nearly equal columns make the system singular.
  }
  return solve_positive_definite(system, right);
}

/// Moves x to the free minimum, fixing each variable that reaches zero on the way.
void descend(const Matrix& curvature, const Vector& linear, std::vector<Index>& free, Vector& x) {
  while (!free.empty()) {
    const std::optional<Vector> target = free_minimum(curvature, linear, free);
    double share = target ? 1 : 0;
    Index blocking = target ? -1 : static_cast<Index>(free.size()) - 1;
    for (Index i = 0; target && i < target->size(); ++i) {
      const double from = x[free[i]];
      if ((*target)[i] < 0 && from / (from - (*target)[i]) < share) {
        share = from / (from - (*target)[i]);
        blocking = i;
      }
    }
    for (Index i = 0; target && i < target->size(); ++i) {
      x[free[i]] = std::max(x[free[i]] + share * ((*target)[i] - x[free[i]]), 0.0);
    }
    if (blocking < 0) return;
    x[free[blocking]] = 0;
    free.erase(free.begin() + blocking);
  }
}

}  // namespace

Vector minimise_nonnegative(const Matrix& curvature, const Vector& linear,
                            const Execution& execution) {
  const Index size = linear.size();
  const double threshold = 1e-13 * linear.cwiseAbs().minCoeff();
  Vector x = Vector::Zero(size);
  std::vector<Index> free;
  std::vector<bool> rejected(size, false);

  for (Index round = 0; round < 10 * size + 10; ++round) {
    if (round % 16 == 15) execution.check_interrupt();
    // The variable that gains most when it moves alone enters next.
    Index entering = -1;
    double best_gain = 0;
    for (Index k = 0; k < size; ++k) {
      if (x[k] > 0 || rejected[k]) continue;
      const double slope = linear[k] - dot(x, curvature.col(k));
      if (slope > threshold && slope * slope > best_gain * curvature(k, k)) {
        best_gain = slope * slope / curvature(k, k);
        entering = k;
      }
    }
    if (entering < 0) break;
    if (std::find(free.begin(), free.end(), entering) == free.end()) free.push_back(entering);
    descend(curvature, linear, free, x);
    rejected[entering] = x[entering] <= 0;  // Rounding alone made it look useful.
  }
  return x;
}

}  // namespace vash
