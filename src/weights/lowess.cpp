#include "weights/lowess.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "numeric/kernels.h"
#include "numeric/order.h"

namespace vash::weights {
namespace {

/// Lines are fitted about this share of the range apart, and the fit is made robust three times.
/// These are the defaults of stats::lowess(), which voom keeps.
constexpr double kAnchorSpacing = 0.01;
constexpr int kRobustFits = 3;
/// A curve has at most 200 points, so few cells of this many hold one.
constexpr Index kCells = 2048;

/// A point at which a line is fitted, to its nearest neighbours.
struct Anchor {
  Index at;
  Range neighbours;
};

std::vector<Anchor> choose_anchors(const Array& x, double span) {
  const Index size = x.size();
  const auto wanted = static_cast<Index>(span * static_cast<double>(size) + 1e-7);
  const Index count = std::min(std::max<Index>(wanted, 2), size);
  const auto last_up_to = [&](double limit) {
    return static_cast<Index>(std::upper_bound(x.data(), x.data() + size, limit) - x.data()) - 1;
  };
  std::vector<Anchor> anchors;
  Index left = 0;
  for (Index at = 0; at < size;) {
    while (left + count < size && x[at] - x[left] > x[left + count] - x[at]) ++left;
    const Index last_tie = last_up_to(x[at]);
    anchors.push_back({at, {left, std::max(count, last_tie + 1 - left)}});
    at = std::max(last_tie + 1, last_up_to(x[at] + kAnchorSpacing * (x[size - 1] - x[0])));
  }
  return anchors;
}

/// The height at an anchor of the line that is fitted with tricube times robustness weights.
double local_fit(const Array& x, const Array& y, const Array& robustness, const Anchor& anchor) {
  const Range near = anchor.neighbours;
  const double centre = x[anchor.at];
  const double reach = std::max(centre - x[near.begin], x[near.end() - 1] - centre);
  const TricubeSums sums =
      kernels().tricube_sums(&x[near.begin], &y[near.begin], &robustness[near.begin], near.size,
                             centre, reach > 0 ? 1 / reach : 0);
  // The farthest neighbours have the weight zero, up to rounding.
  if (!(sums.weight > 1e-20)) return y[anchor.at];
  const double mean_x = sums.x / sums.weight;
  const double mean_y = sums.y / sums.weight;
  const double variance = sums.xx / sums.weight - mean_x * mean_x;
  // Points that spread over under a thousandth of the range cannot give a slope.
  const double least_spread = 1e-3 * (x[x.size() - 1] - x[0]);
  if (!(variance > least_spread * least_spread)) return mean_y;
  return mean_y - mean_x * (sums.xy / sums.weight - mean_x * mean_y) / variance;
}

}  // namespace

Curve::Curve(Vector x, Vector y)
    : x_(std::move(x)), y_(std::move(y)), slopes_(Vector::Zero(x_.size())) {
  const Index last = x_.size() - 1;
  for (Index k = 0; k < last; ++k) slopes_[k] = (y_[k + 1] - y_[k]) / (x_[k + 1] - x_[k]);
  cells_per_unit_ = last > 0 ? kCells / (x_[last] - x_[0]) : 0;
  int point = 0;
  for (Index cell = 0; cell <= kCells; ++cell) {
    const auto start = static_cast<double>(cell);
    while (point < last && (x_[point + 1] - x_[0]) * cells_per_unit_ < start) ++point;
    first_in_cell_.push_back(point);
  }
}

void Curve::evaluate(double* values, Index size) const {
  const Index last = x_.size() - 1;
  const double low = x_[0];
  const double high = x_[last];
  for (Index i = 0; i < size; ++i) {
    const double at = std::min(high, std::max(low, values[i]));
    Index point = first_in_cell_[static_cast<Index>((at - low) * cells_per_unit_)];
    while (point < last && x_[point + 1] <= at) ++point;
    values[i] = y_[point] + slopes_[point] * (at - x_[point]);
  }
}

Curve lowess(const Vector& x, const Vector& y, double span, const Execution& execution) {
  const Index size = x.size();
  std::vector<std::pair<double, Index>> points(size);
  for (Index i = 0; i < size; ++i) points[i] = {x[i], i};
  std::sort(points.begin(), points.end());
  Array xs(size);
  Array ys(size);
  for (Index i = 0; i < size; ++i) {
    xs[i] = points[i].first;
    ys[i] = y[points[i].second];
  }

  const std::vector<Anchor> anchors = choose_anchors(xs, span);
  const auto count = static_cast<Index>(anchors.size());
  Vector positions(count);
  Vector heights(count);
  for (Index k = 0; k < count; ++k) positions[k] = xs[anchors[k].at];
  Array robustness = Array::Ones(size);
  const double seconds = 5e-10 * span * static_cast<double>(size * count);
  for (int fit = 0;; ++fit) {
    parallel_for(count, execution.for_work(seconds),
                 [&](Index k) { heights[k] = local_fit(xs, ys, robustness, anchors[k]); });
    Curve curve(positions, heights);
    if (fit == kRobustFits) return curve;
    Array errors = xs;
    curve.evaluate(errors.data(), size);
    errors = (ys - errors).abs();
    std::vector<double> copy(errors.data(), errors.data() + size);
    // Bisquare weights, which reach zero at six median errors. If most points lie on the curve,
    // there is no scale for the others.
    const double limit = 6 * median(copy);
    if (limit <= 1e-7 * errors.mean()) return curve;
    robustness = (1 - (errors / limit).min(1.0).square()).square();
  }
}

}  // namespace vash::weights
