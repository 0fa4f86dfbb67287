#include "numeric/chebyshev.h"

#include <cmath>

#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash {
namespace {

double unit_node(Index i, Index points) {
  return std::cos(kPi * (static_cast<double>(i) + 0.5) / static_cast<double>(points));
}

double node(const Axis& axis, Index i) {
  return axis.low + 0.5 * (axis.high - axis.low) * (1 + unit_node(i, axis.points));
}

/// Turns each column of values at the nodes into a row of coefficients.
Matrix cosine_transform(const Matrix& values) {
  const Index points = values.rows();
  Array nodes(points);
  for (Index i = 0; i < points; ++i) nodes[i] = unit_node(i, points);

  Matrix result(values.cols(), points);
  Array current = Array::Ones(points);
  Array previous = nodes;
  for (Index j = 0; j < points; ++j) {
    const double factor = (j == 0 ? 1 : 2) / static_cast<double>(points);
    for (Index k = 0; k < values.cols(); ++k) result(k, j) = factor * dot(current, values.col(k));
    previous = 2 * nodes * current - previous;
    previous.swap(current);
  }
  return result;
}

/// Maps the axis to [-1, 1].
Block position_on(const Axis& axis, const Block& x) {
  const double slope = axis.high > axis.low ? 2 / (axis.high - axis.low) : 0;
  return ((x - axis.low) * slope - 1).max(-1.0).min(1.0);
}

}  // namespace

ChebyshevTable::ChebyshevTable(const std::function<double(double, double)>& function, Axis x,
                               Axis y, double tolerance)
    : x_(x), y_(y), terms_(y.points) {
  Matrix values(x.points, y.points);
  for (Index j = 0; j < y.points; ++j) {
    const double at = node(y, j);
    for (Index i = 0; i < x.points; ++i) values(i, j) = function(node(x, i), at);
  }
  coefficients_ = cosine_transform(cosine_transform(values));
  for (Index j = 0; j < y.points; ++j) {
    terms_[j] = static_cast<int>(x.points);
    while (terms_[j] > 1 && std::abs(coefficients_(terms_[j] - 1, j)) < tolerance) --terms_[j];
  }
}

ChebyshevTable::ChebyshevTable(const std::function<double(double)>& function, Axis x,
                               double tolerance)
    : ChebyshevTable([&](double at, double /*y*/) { return function(at); }, x, {0, 0, 1},
                     tolerance) {}

Block ChebyshevTable::series(const Block& position, Index column) const {
  Block result = position;
  kernels().chebyshev(result.data(), result.size(), &coefficients_(0, column), terms_[column]);
  return result;
}

Block ChebyshevTable::operator()(const Block& x, const Block& y) const {
  const Block across = position_on(x_, x);
  if (y_.points == 1) return series(across, 0);

  const Block along = position_on(y_, y);
  Block last = Block::Zero(x.size());
  Block before = last;
  for (Index j = y_.points - 1; j > 0; --j) {
    const Block next = series(across, j) + 2 * along * last - before;
    before = last;
    last = next;
  }
  return series(across, 0) + along * last - before;
}

}  // namespace vash
