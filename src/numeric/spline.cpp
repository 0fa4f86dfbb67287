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

/// Gives the columns mean zero and orthogonal unit variances over the rows where `mask` is 1.
void standardise(Matrix& basis, const Array& mask, const Execution& execution) {
  const double rows = mask.sum();
  for (Index j = 0; j < basis.cols(); ++j) {
    basis.col(j).array() -= (basis.col(j).array() * mask).sum() / rows;
    for (Index i = 0; i < j; ++i) {
      execution.check_interrupt();
      basis.col(j) -=
          (basis.col(j).array() * basis.col(i).array() * mask).sum() / rows * basis.col(i);
    }
    const double sd = std::sqrt((basis.col(j).array().square() * mask).sum() / rows);
    basis.col(j) *= sd > 1e-12 ? 1 / sd : 0;
  }
}

}  // namespace

// The truncated power basis: x, and d_k - d_last for d_k = ((x - knot_k)+^3 - (x - 1)+^3) /
// (1 - knot_k), on a scale where the outer knots are 0 and 1.
Matrix spline_basis(const PerGene& covariate, const std::vector<bool>& reference, Index most_terms,
                    const Execution& execution) {
  const auto size = static_cast<Index>(reference.size());
  Array mask(size);
  std::vector<double> values;
  values.reserve(size);
  for (Index i = 0; i < size; ++i) {
    if (i % kRowsPerCheck == 0) execution.check_interrupt();
    mask[i] = reference[i] ? 1 : 0;
    if (reference[i]) values.push_back(covariate[i]);
  }
  if (values.empty() || most_terms < 1) return {size, 0};
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  const double lowest = *least;
  const double highest = *most;
  std::vector<double> knots = choose_knots(std::move(values), most_terms + 1, execution);
  const double origin = knots.front();
  const double width = knots.back() - origin;
  if (!(width > 1e-12 * std::abs(origin))) return {size, 0};
  for (double& knot : knots) knot = (knot - origin) / width;

  const Index terms = static_cast<Index>(knots.size()) - 1;
  const double low = std::max((lowest - origin) / width, -0.25);
  const double high = std::min((highest - origin) / width, 1.25);
  Matrix basis(size, terms);
  for (Index i = 0; i < size; ++i) {
    if (i % kRowsPerCheck == 0) execution.check_interrupt();
    const double x =
        std::isfinite(covariate[i]) ? std::clamp((covariate[i] - origin) / width, low, high) : 0;
    const auto d = [&](Index k) {
      return (cube_above(x, knots[k]) - cube_above(x, 1)) / (1 - knots[k]);
    };
    const double last = d(terms - 1);
    basis(i, 0) = x;
    for (Index k = 1; k < terms; ++k) basis(i, k) = d(k - 1) - last;
  }
  standardise(basis, mask, execution);
  for (Index i = 0; i < size; ++i) {
    if (!std::isfinite(covariate[i])) basis.row(i).setZero();
  }
  return basis;
}

}  // namespace vash
