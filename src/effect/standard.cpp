#include "effect/standard.h"

#include <algorithm>
#include <array>
#include <utility>

#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash::effect {
namespace {

/// Mills' ratio is nearly 1 / t for large t, so it is tabulated against 1 / (t + this). The offset
/// only sets how evenly the table is used.
constexpr double kMillsOffset = 4;
/// An interval is narrow if its mass is below this share of the tails at its ends. Their difference
/// would then lose over two digits, while the density changes by only about 1% across it.
constexpr double kNarrowShare = 0.005;
/// StudentTail's factor stops varying beyond this exponent, where the tail itself underflows.
constexpr double kDeepestTable = -1000;

/// P(Z > t) exp(t^2 / 2) (t + kMillsOffset), against 1 / (t + kMillsOffset).
double scaled_normal_tail(double position) {
  const double t = 1 / position - kMillsOffset;
  if (t < 4) return std::exp(log_normal_tail(t) + t * t / 2) / position;
  double fraction = t;  // Laplace's continued fraction: from t = 4, 60 terms are exact.
  for (int term = 60; term > 0; --term) fraction = t + term / fraction;
  return kNormalPeak / fraction / position;
}

TailParts normal_tail(const Block& t) {
  static const ChebyshevTable table(scaled_normal_tail, {0, 1 / kMillsOffset, 24}, 1e-14);
  const Block position = (t.abs() + kMillsOffset).inverse();
  return {-0.5 * t.square(), table(position) * position};
}

double nearest_to_zero(const Truncation& interval) {
  return std::min(std::max(0.0, interval.low), interval.high);
}

/// The five-point Gauss-Legendre rule on [0, 1], as positions and weights.
constexpr std::array<std::pair<double, double>, 5> kLegendre{{
    {0.046910077030668, 0.118463442528095},
    {0.230765344947158, 0.239314335249683},
    {0.5, 0.284444444444444},
    {0.769234655052842, 0.239314335249683},
    {0.953089922969332, 0.118463442528095},
}};

}  // namespace

Standard::Standard(const StudentTail& table, const Block& shapes)
    : table_(&table), shapes_(std::make_shared<Shapes>(table.shapes(shapes))) {}

Standard Standard::subset(const std::vector<Index>& genes) const {
  if (is_normal()) return *this;
  const auto size = static_cast<Index>(genes.size());
  auto shapes = std::make_shared<Shapes>();
  for (Block* field : {&shapes->value, &shapes->position, &shapes->normaliser}) field->resize(size);
  for (Index i = 0; i < size; ++i) {
    shapes->value[i] = shapes_->value[genes[i]];
    shapes->position[i] = shapes_->position[genes[i]];
    shapes->normaliser[i] = shapes_->normaliser[genes[i]];
  }
  Standard result = *this;
  result.shapes_ = std::move(shapes);
  return result;
}

Block Standard::exponent(const Block& t) const {
  if (is_normal()) return -0.5 * t.square();
  Block result = 0.5 * t.square() / shapes_->value;
  log1p_in_place(result);
  return -shapes_->value * result;
}

TailParts Standard::tail(const Block& t) const {
  if (is_normal()) return normal_tail(t);
  TailParts parts = table_->parts(*shapes_, 0.5 * t.square() / shapes_->value);
  parts.factor *= 0.5;
  if (parts.exponent.minCoeff() > kDeepestTable) return parts;
  for (Index i = 0; i < t.size(); ++i) {
    if (parts.exponent[i] > kDeepestTable) continue;
    // The factor is a mean over an exponential variable, which this far out can be put at 1.
    const double shape = shapes_->value[i];
    parts.factor[i] = 0.5 * shapes_->normaliser[i] / shape /
                      std::sqrt(-std::expm1((parts.exponent[i] - 1) / shape));
  }
  return parts;
}

double Standard::decay(Index gene, double t) const {
  const double inverse = inverse_df(gene);
  return (1 + inverse) * t / (1 + inverse * t * t);
}

std::vector<Truncation> Standard::truncate(const Block& low, const Block& high,
                                           const Block& width) const {
  const Index size = low.size();
  const Block from = low.max(-kFarthest).min(kFarthest);
  const Block to = high.max(-kFarthest).min(kFarthest);
  const TailParts below = tail(from);
  const TailParts above = tail(to);
  Block reference(size);
  Block crosses(size);
  for (Index i = 0; i < size; ++i) {
    crosses[i] = std::copysign(0.5, to[i]) - std::copysign(0.5, from[i]);
    reference[i] = (1 - crosses[i]) * std::max(below.exponent[i], above.exponent[i]);
  }
  Block low_kernel = below.exponent - reference;
  Block high_kernel = above.exponent - reference;
  exp_in_place(low_kernel);
  exp_in_place(high_kernel);

  std::vector<Truncation> truncations;
  truncations.reserve(size);
  for (Index i = 0; i < size; ++i) {
    const double low_tail = std::copysign(low_kernel[i] * below.factor[i], from[i]);
    const double high_tail = std::copysign(high_kernel[i] * above.factor[i], to[i]);
    const double mass = crosses[i] + low_tail - high_tail;
    const bool narrow = mass < kNarrowShare * (std::abs(low_tail) + std::abs(high_tail));
    truncations.push_back({from[i], to[i], width[i], reference[i], low_kernel[i], high_kernel[i],
                           low_tail, high_tail, mass, narrow});
    if (narrow) truncations.back().mass = narrow_mass(i, truncations.back());
  }
  return truncations;
}

// The trapezoid rule with its first Euler-Maclaurin correction. The floor keeps the mass positive.
double Standard::narrow_mass(Index gene, const Truncation& interval) const {
  const double at_low = interval.low_kernel * density(gene, interval.low);
  const double at_high = interval.high_kernel * density(gene, interval.high);
  const double second = at_high * decay(gene, interval.high) - at_low * decay(gene, interval.low);
  return interval.width *
         std::max(0.5 * (at_low + at_high) + interval.width * second / 12, 0.25 * at_low);
}

double Standard::tilt(Index gene, const Truncation& interval) const {
  const double at_low = interval.low_kernel * density(gene, interval.low);
  const double at_high = interval.high_kernel * density(gene, interval.high);
  return (at_high - at_low) / (at_high + at_low);
}

// With G = (1 + t^2 / df) f, integration by parts gives the mean as -[G] df / (df - 1) and the
// second moment as (1 - [t G]) df / (df - 2), where [.] is the change across the interval over
// its mass. At 1 and 2 df these are 0 / 0, and their limits are used. `amplification` is how much
// cancellation magnifies the error of the tails; if it is too much, the moments are integrated.
TruncatedMoments Standard::moments(Index gene, const Truncation& interval,
                                   double importance) const {
  const double nearest = nearest_to_zero(interval);
  const double least = interval.low >= 0 ? 0 : std::max(interval.low - nearest, -interval.width);
  if (interval.narrow) {
    const double from = interval.high <= 0 ? -interval.width : least;
    return {from + interval.width * (0.5 + tilt(gene, interval) / 6),
            interval.width * interval.width / 12};
  }
  const double inverse = inverse_df(gene);
  const double low_spread = 1 + inverse * interval.low * interval.low;
  const double high_spread = 1 + inverse * interval.high * interval.high;
  const double at_low =
      interval.low_kernel * density(gene, interval.low) * low_spread / interval.mass;
  const double at_high =
      interval.high_kernel * density(gene, interval.high) * high_spread / interval.mass;

  double amplification =
      (std::abs(interval.low_tail) + std::abs(interval.high_tail)) / interval.mass + 1;
  double mean = 0;
  if (inverse == 1) {
    mean = 0.5 * at_low * std::log(high_spread / low_spread);
  } else {
    mean = (at_low - at_high) / (1 - inverse);
    amplification *= 1 + 1e-4 / std::abs(1 - inverse);
  }
  double square = 0;
  if (inverse == 0.5) {
    const double arc =
        std::asinh(interval.high * std::sqrt(0.5)) - std::asinh(interval.low * std::sqrt(0.5));
    square = arc / (interval.mass * std::exp(interval.reference)) - 2;
  } else {
    square = (1 + interval.low * at_low - interval.high * at_high) / (1 - 2 * inverse);
    amplification *= 1 + 1 / std::abs(1 - 2 * inverse);
  }
  const double variance = square - mean * mean;

  // The relative errors of the tails: the normal's, the table of t, and t beyond its table.
  const double table_error =
      is_normal() ? 1e-13 : (interval.reference > kDeepestTable ? 2e-9 : 1e-6);
  const double error =
      (table_error - 1e-16 * interval.reference) * amplification * (1 + mean * mean);
  if (importance * error < 1e-5 * variance) return {mean - nearest, variance};
  return importance < 1e-12 ? TruncatedMoments{0, 0} : integrated_moments(gene, interval);
}

// Gauss-Legendre panels run from the highest point of the density to each end. The first is half as
// wide as the density's local scale, and each next one is 40% wider, as the tail flattens. They
// stop when one adds under 1e-12 of the second moment.
TruncatedMoments Standard::integrated_moments(Index gene, const Truncation& interval) const {
  const double inverse = inverse_df(gene);
  const double nearest = nearest_to_zero(interval);
  const double start = std::abs(nearest);
  const double spread = 1 + inverse * start * start;
  const double unit =
      std::min(0.5 / (decay(gene, start) + std::sqrt((1 + inverse) / spread)), interval.width);
  std::array<double, 3> sums{};  // Of powers of the distance from `nearest`, in units of `unit`.
  for (const double side : {-1.0, 1.0}) {
    const double end = side * (side < 0 ? interval.low : interval.high);
    if (end <= side * nearest && (start == 0 || side * nearest < 0)) continue;
    const double length = (start > 0 ? interval.width : end) / unit;
    for (double from = 0; from < length;) {
      const double step = std::min(1 + 0.4 * from, length - from);
      double added = 0;
      for (const auto& [position, weight] : kLegendre) {
        const double distance = from + step * position;
        const double rise = distance * unit * (2 * start + distance * unit);
        const double fall =
            is_normal() ? rise : (1 + 1 / inverse) * std::log1p(inverse * rise / spread);
        const double mass = step * weight * std::exp(-0.5 * fall);
        sums[0] += mass;
        sums[1] += side * mass * distance;
        added += mass * distance * distance;
      }
      sums[2] += added;
      if (added <= 1e-12 * sums[2] && from > 10) break;
      from = step < 1 + 0.4 * from ? length : from + step;
    }
  }
  const double mean = sums[1] / sums[0];
  return {mean * unit, std::max(sums[2] / sums[0] - mean * mean, 0.0) * unit * unit};
}

}  // namespace vash::effect
