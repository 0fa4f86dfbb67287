#include "numeric/line_search.h"

#include <cmath>

namespace vash {
namespace {

constexpr double kGoldenShare = 0.3819660112501051;  ///< (3 - sqrt(5)) / 2.
/// A safeguard: golden sections alone reach the last digit in under 80 steps.
constexpr int kMaxSteps = 200;

double parabola_vertex(Peak left, Peak middle, Peak right) {
  const double back = middle.position - left.position;
  const double forward = right.position - middle.position;
  const double rise = forward * (middle.value - left.value);
  const double fall = back * (middle.value - right.value);
  return middle.position + 0.5 * (forward * rise - back * fall) / (rise + fall);
}

}  // namespace

Peak find_peak(const std::function<double(double)>& function, double low, double high,
               double tolerance) {
  const auto at = [&](double position) { return Peak{position, function(position)}; };
  Peak left = at(low);
  Peak right = at(high);
  Peak best = at(0.5 * (low + high));
  double earlier_width = 4 * (high - low);
  double last_width = earlier_width;

  for (int step = 0; step < kMaxSteps && right.position - left.position > 3 * tolerance; ++step) {
    const double width = right.position - left.position;
    const bool more_on_right = right.position - best.position > best.position - left.position;
    double next = parabola_vertex(left, best, right);
    if (!(next > left.position && next < right.position) || width > 0.5 * earlier_width) {
      const double far_end = more_on_right ? right.position : left.position;
      next = best.position + kGoldenShare * (far_end - best.position);
    }
    if (std::abs(next - best.position) < tolerance) {
      next = best.position + (more_on_right ? tolerance : -tolerance);
    }
    earlier_width = last_width;
    last_width = width;

    const Peak trial = at(next);
    if (trial.value > best.value) {
      (next > best.position ? left : right) = best;
      best = trial;
    } else {
      (next > best.position ? right : left) = trial;
    }
  }
  if (left.value > best.value) best = left;
  return right.value > best.value ? right : best;
}

// False position, halving the value at an end that stays put (the Illinois rule).
double find_root(const std::function<double(double)>& function, double low, double high,
                 double tolerance) {
  Peak kept{low, function(low)};
  Peak latest{high, function(high)};
  for (int step = 0; step < kMaxSteps; ++step) {
    if (latest.value == 0 || std::abs(latest.position - kept.position) < tolerance) break;
    double share = latest.value / (latest.value - kept.value);
    if (!(share > 0 && share < 1)) share = 0.5;
    const double next = latest.position + share * (kept.position - latest.position);
    const Peak trial{next, function(next)};
    if ((trial.value > 0) != (latest.value > 0)) {
      kept = latest;
    } else {
      kept.value *= 0.5;
    }
    latest = trial;
  }
  return latest.position;
}

}  // namespace vash
