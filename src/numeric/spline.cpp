#include "numeric/spline.h"

#include <algorithm>
#include <cmath>

namespace vash {
namespace {

constexpr Index kRowsPerCheck = 256 * kBlockSize;

/// The distinct values, if there are at most `most`; otherwise nothing.
std::vector<double> few_distinct(const std::vector<double>& values, std::size_t most) {
  std::vector<double> distinct;
  for (const double value : values) {
    if (std::find(distinct.begin(), distinct.end(), value) != distinct.end()) continue;
    if (distinct.size() == most) return {};
    distinct.push_back(value);
  }
  std::sort(distinct.begin(), distinct.end());
  return distinct;
}

/// Quantiles from 1% to 99%, evenly spaced. Reorders `values`.
std::vector<double> quantiles(std::vector<double>& values, Index count,
                              const Execution& execution) {
  std::vector<double> result;
  auto from = values.begin();
  for (Index i = 0; i < count; ++i) {
    const double share = 0.01 + 0.98 * static_cast<double>(i) / static_cast<double>(count - 1);
    const auto at = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
    execution.check_interrupt();
    std::nth_element(from, at, values.end());
    result.push_back(*at);
    from = at;
  }
  return result;
}

std::vector<double> choose_knots(std::vector<double> values, Index count,
                                 const Execution& execution) {
  std::vector<double> knots = few_distinct(values, count);
  if (!knots.empty()) return knots;
  knots = quantiles(values, count, execution);

  // Where many genes share a value, as with counts, the other knots go among the other genes.
  const auto tie = std::adjacent_find(knots.begin(), knots.end());
  if (tie != knots.end() && count > 2) {
    const double tied = *tie;
    values.erase(std::remove(values.begin(), values.end(), tied), values.end());
    knots = choose_knots(values, count - 1, execution);
    knots.insert(std::lower_bound(knots.begin(), knots.end(), tied), tied);
  }
  const double resolution = 1e-6 * (knots.back() - knots.front());
  const auto close = [&](double a, double b) { return b - a <= resolution; };
  knots.erase(std::unique(knots.begin(), knots.end(), close), knots.end());
  return knots;
}

double cube_above(double x, double knot) {
  return x > knot ? (x - knot) * (x - knot) * (x - knot) : 0;
}

/// A scale on which skewed knots are about evenly spaced, so that a curve like log(x) can be
/// followed at both ends. It is the identity unless one side is far the longer.
class Symmetriser {
 public:
  explicit Symmetriser(const std::vector<double>& knots) {
    // Log intensities have sides within a factor of three, and counts of peptides ten or more.
    constexpr double kMostSkew = 6;
    const double middle = (knots[(knots.size() - 1) / 2] + knots[knots.size() / 2]) / 2;
    const double below = middle - knots.front();
    const double above = knots.back() - middle;
    if (knots.size() < 4 || std::max(above / below, below / above) < kMostSkew) return;
    // The distances from this origin to the outer knots have that to the middle as geometric mean.
    const double shorter = std::min(below, above);
    end_ = above > below ? knots.front() : knots.back();
    offset_ = shorter * (shorter / (above - below));
  }

  double operator()(double x) const {
    if (offset_ == 0) return x;
    return std::copysign(1.0, offset_) * std::log1p(std::max((x - end_) / offset_, -0.5));
  }

 private:
  double end_ = 0;
  double offset_ = 0;
};

}  // namespace

// The truncated power basis: x, and d_k - d_last for d_k = ((x - knot_k)+^3 - (x - 1)+^3) /
// (1 - knot_k), on a scale where the outer knots are 0 and 1.
Matrix spline_basis(const PerGene& covariate, const std::vector<bool>& reference, Index most_terms,
                    const Execution& execution) {
  const auto size = static_cast<Index>(reference.size());
  std::vector<double> values;
  values.reserve(size);
  for (Index i = 0; i < size; ++i) {
    if (i % kRowsPerCheck == 0) execution.check_interrupt();
    if (reference[i]) values.push_back(covariate[i]);
  }
  if (values.empty() || most_terms < 1) return {size, 0};
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  const double lowest = *least;
  const double highest = *most;
  std::vector<double> knots = choose_knots(std::move(values), most_terms + 1, execution);
  if (!(knots.back() - knots.front() > 1e-12 * std::abs(knots.front()))) return {size, 0};
  const Symmetriser symmetric(knots);
  std::transform(knots.begin(), knots.end(), knots.begin(), symmetric);
  const double origin = knots.front();
  const double width = knots.back() - origin;
  for (double& knot : knots) knot = (knot - origin) / width;

  const Index terms = static_cast<Index>(knots.size()) - 1;
  // The curve goes on for a quarter of the knots' range beyond them, and is flat from there.
  const double low = std::max((symmetric(lowest) - origin) / width, -0.25);
  const double high = std::min((symmetric(highest) - origin) / width, 1.25);
  Matrix basis(size, terms);
  for (Index i = 0; i < size; ++i) {
    if (i % kRowsPerCheck == 0) execution.check_interrupt();
    const double x = std::isfinite(covariate[i])
                         ? std::clamp((symmetric(covariate[i]) - origin) / width, low, high)
                         : 0;
    const auto d = [&](Index k) {
      return (cube_above(x, knots[k]) - cube_above(x, 1)) / (1 - knots[k]);
    };
    const double last = d(terms - 1);
    basis(i, 0) = x;
    for (Index k = 1; k < terms; ++k) basis(i, k) = d(k - 1) - last;
  }
  return basis;
}

}  // namespace vash
