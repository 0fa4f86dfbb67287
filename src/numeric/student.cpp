#include "numeric/student.h"

#include <algorithm>
#include <cmath>

#include "numeric/kernels.h"
#include "numeric/line_search.h"
#include "numeric/special.h"

namespace vash {
namespace {

// With u = log(1 + ratio), the tail is the incomplete beta function I(exp(-u); A, 1/2). Divided
// by exp(-A u) it is a smooth function of w = sqrt((A + 1) u), as erfc(w) exp(w^2) is for the
// normal distribution. The tables run over 1 / (w + kRootOffset) and
// log(1 / (A + 1) + kShapeOffset), which put w = infinity and A = infinity at a finite distance.
// The offsets only set how evenly a table is used. Beyond w = 45 the tail is below exp(-2000).
constexpr double kRootOffset = 3.5;
constexpr double kShapeOffset = 1e-3;
constexpr double kLargestRatio = 1e300;

double shape_position(double shape) { return std::log(1 / (shape + 1) + kShapeOffset); }

double shape_at(double position) {
  return std::max(1 / std::max(std::exp(position) - kShapeOffset, 1e-18) - 1, 1e-12);
}

Block shape_positions(const Axis& axis, const Block& shape) {
  if (axis.points == 1) return Block::Constant(shape.size(), axis.low);
  Block position = (shape + 1).inverse() + kShapeOffset;
  log_in_place(position);
  return position;
}

/// The axis for a range of shapes, with `density` points for each unit of its length.
Axis shape_axis(double min_shape, double max_shape, double density) {
  const double low = shape_position(max_shape);
  const double high = shape_position(min_shape);
  if (high - low < 1e-11) return {low, low, 1};
  return {low, high, static_cast<Index>(std::ceil(density * (1.5 + high - low)))};
}

/// The tail over exp(-A u), times w + kRootOffset, which keeps it near 1.
double scaled_factor(double inverse_root, double position) {
  const double shape = shape_at(position);
  const double root = 1 / inverse_root - kRootOffset;
  const double u = root * root / (shape + 1);
  if (shape * u < 200 && u < 40) {
    const double log_tail = log_beta_tail(-std::expm1(-u), std::exp(-u), 0.5, shape);
    return std::exp(log_tail + shape * u) / inverse_root;
  }
  // The factor is the mean of (1 - exp(-u - E / A))^(-1/2) / (A Beta(A, 1/2)) over an exponential
  // E. This far out the function hardly varies, and two Gauss-Laguerre points give its mean.
  double mean = 0;
  for (const double sign : {-1.0, 1.0}) {
    const double offset = sign * std::sqrt(2.0);
    mean += (2 - offset) / 4 / std::sqrt(-std::expm1(-u - (2 + offset) / shape));
  }
  return mean * std::exp(-log_beta(shape, 0.5)) / shape / inverse_root;
}

/// 1 / Beta(A, 1/2) over A / sqrt(A + 1), which is near 1.
double scaled_normaliser(double position) {
  const double shape = shape_at(position);
  return std::exp(-log_beta(shape, 0.5)) * std::sqrt(shape + 1) / shape;
}

// The inverse is tabulated against v = -log(p) (A + 1) / A. For small v, w is proportional to v;
// beyond kLargestDepth, w^2 - v is nearly constant.
constexpr double kLargestDepth = 690;

double scaled_root(double log1p_depth, double position) {
  const double shape = shape_at(position);
  const double depth = std::expm1(log1p_depth);
  const double t = two_sided_quantile(-depth * shape / (shape + 1), 2 * shape);
  return (shape + 1) * std::log1p(t * t / (2 * shape)) * (1 + depth) / (depth * depth);
}

/// 1 / df over its inflation, against 1 / (inflation + 2).
double inverse_df_ratio(double position, double normal_square, double significance) {
  const double inflation = 1 / position - 2;
  const double t = std::sqrt(normal_square * std::exp(inflation));
  const auto excess = [&](double ratio) {
    return log_two_sided_tail(t, 1 / (ratio * inflation)) - std::log(significance);
  };
  return find_root(excess, 0.01, 100, 1e-10);
}

}  // namespace

// The numbers of points, and the sizes of the terms that are dropped, give a relative error of
// 1e-7.
StudentTail::StudentTail(double min_shape, double max_shape)
    : shape_axis_(shape_axis(min_shape, max_shape, 4)),
      factor_(scaled_factor, {1 / (45 + kRootOffset), 1 / kRootOffset, 40}, shape_axis_, 3e-10),
      normaliser_(scaled_normaliser, shape_axis_, 1e-13) {}

Shapes StudentTail::shapes(const Block& values) const {
  Shapes result{values, shape_positions(shape_axis_, values), {}};
  // Usually all genes have one shape, and the normaliser is needed just once.
  const Index distinct = shape_axis_.points == 1 && (values == values[0]).all() ? 1 : values.size();
  Block normaliser = values.head(distinct) + 1;
  sqrt_in_place(normaliser);
  normaliser = normaliser_(result.position.head(distinct)) * values.head(distinct) / normaliser;
  result.normaliser = distinct == 1 ? Block::Constant(values.size(), normaliser[0]) : normaliser;
  return result;
}

TailParts StudentTail::parts(const Shapes& shapes, const Block& ratio) const {
  TailParts result{ratio, {}};
  log1p_in_place(result.exponent);
  Block root = (shapes.value + 1) * result.exponent;
  sqrt_in_place(root);
  root = (root.min(45.0) + kRootOffset).inverse();
  result.exponent *= -shapes.value;
  result.factor = factor_(root, shapes.position) * root;
  return result;
}

Block StudentTail::two_sided(const Shapes& shapes, const Block& ratio, Block* slope) const {
  TailParts tail = parts(shapes, ratio);
  exp_in_place(tail.exponent);
  if (slope != nullptr) {
    *slope = (1 + ratio.inverse()).inverse();
    sqrt_in_place(*slope);
    *slope *= tail.exponent * shapes.normaliser;
  }
  return tail.exponent * tail.factor;
}

// With x = 1 / (1 + ratio), I(x; A, h + 1) = I(x; A, h) + x^A (1 - x)^h / (h Beta(A, h)). This
// adds positive terms, starting from the t tail (h = 1/2) or from zero (h = 0).
Block StudentTail::upper_f(const Shapes& shapes, const Block& ratio, int numerator_df) const {
  if (numerator_df == 1) return two_sided(shapes, ratio);

  const Block bounded = ratio.min(kLargestRatio);
  if (numerator_df == 2) {
    Block tail = bounded;
    log1p_in_place(tail);
    tail *= -shapes.value;
    exp_in_place(tail);
    return tail;
  }
  const Block rest = bounded / (1 + bounded);
  TailParts tail{bounded, Block::Zero(ratio.size())};
  Block term = Block::Ones(ratio.size());
  if (numerator_df % 2 == 1) {
    tail = parts(shapes, bounded);
    term = rest;
    sqrt_in_place(term);
    term *= 2 * shapes.normaliser;
  } else {
    log1p_in_place(tail.exponent);
    tail.exponent *= -shapes.value;
  }

  for (int df = numerator_df % 2; df < numerator_df; df += 2) {
    tail.factor += term;
    term *= rest * (shapes.value + 0.5 * df) * (2.0 / (df + 2));
    // Move the sum into the exponent before it can overflow, and at the end.
    if (df > 0 && (df % 16 >= 14 || df + 2 >= numerator_df)) {
      term /= tail.factor;
      log_in_place(tail.factor);
      tail.exponent += tail.factor;
      tail.factor.setOnes();
    }
  }
  exp_in_place(tail.exponent);
  return tail.exponent;
}

StudentQuantile::StudentQuantile(double min_shape, double max_shape)
    : shape_axis_(shape_axis(min_shape, max_shape, 2)),
      table_(scaled_root, {0, std::log1p(kLargestDepth), 32}, shape_axis_, 1e-10) {}

Block StudentQuantile::log1p_ratio(const Block& shape, const Block& log_p) const {
  const Block depth = -log_p * (shape + 1) / shape;
  const Block within = depth.min(kLargestDepth);
  Block position = within;
  log1p_in_place(position);
  const Block scaled = table_(position, shape_positions(shape_axis_, shape));
  return (scaled * within.square() / (1 + within) + (depth - within)) / (shape + 1);
}

CriticalInflation::CriticalInflation(double significance)
    : significance_(significance),
      normal_square_(std::pow(normal_tail_quantile(std::log(significance / 2)), 2)),
      table_(
          [this](double position) {
            return inverse_df_ratio(position, normal_square_, significance_);
          },
          {1.0 / 600, 0.5, 24}, 1e-8) {}

// The inflation over 1 / df goes from (z^2 + 1) / 2 at high df to -2 log(significance) at low df.
Block CriticalInflation::approximate(const Block& inverse_df) const {
  const double near = (normal_square_ + 1) / 2;
  return inverse_df * (near - std::log(significance_) * inverse_df) / (1 + 0.5 * inverse_df);
}

Block CriticalInflation::inverse_df(const Block& inflation) const {
  return inflation * table_((inflation + 2).inverse());
}

}  // namespace vash
