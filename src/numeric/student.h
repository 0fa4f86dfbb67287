// Tails of the t and F distributions, a block of genes at a time.
//
// They are written in the terms of a variance's posterior. If the variance is inverse gamma with
// shape A and rate B, and Q is the variance times a chi-squared variable, the `ratio` Q / (2 B)
// is t^2 / df for one degree of freedom and q F / df for q, where df = 2 A.
//
// R's pt() cannot serve. It may raise a warning, so it is not safe on other threads, and at 100,000
// genes and four components it alone takes about six times as long as all of vash(fit).
#pragma once

#include "numeric/chebyshev.h"
#include "numeric/types.h"

namespace vash {

/// The shapes of a block of genes, with what the tables derive from them.
struct Shapes {
  Block value;       ///< A, half the degrees of freedom.
  Block position;    ///< Where A lies in the tables.
  Block normaliser;  ///< 1 / Beta(A, 1/2).
};

/// A two-sided t tail, as exp(-A log(1 + ratio)) times a slowly varying factor.
struct TailParts {
  Block exponent;  ///< -A log(1 + ratio).
  Block factor;    ///< Between 0 and 1.
};

/// Tails for any shape in a range, to a relative error of about 1e-7.
///
/// Build it on the main thread; then it is safe on any. One shape costs about 10 microseconds to
/// tabulate, and a wide range some 20 times that. A NaN ratio gives a NaN tail.
class StudentTail {
 public:
  StudentTail(double min_shape, double max_shape);

  Shapes shapes(const Block& values) const;

  /// P(|T| > t) in parts, which give its logarithm however far out it is.
  TailParts parts(const Shapes& shapes, const Block& ratio) const;

  /// P(|T| > t). If asked, `slope` gets its derivative in -log(ratio).
  Block two_sided(const Shapes& shapes, const Block& ratio, Block* slope = nullptr) const;

  /// P(F > f), with `numerator_df` degrees of freedom in the numerator.
  Block upper_f(const Shapes& shapes, const Block& ratio, int numerator_df) const;

 private:
  Axis shape_axis_;
  ChebyshevTable factor_;
  ChebyshevTable normaliser_;
};

/// The inverse of the two-sided t tail: a smooth function that rises as p falls. It is accurate
/// to about 1e-8 for one shape, and 1e-5 for a range.
class StudentQuantile {
 public:
  StudentQuantile(double min_shape, double max_shape);

  /// log(1 + ratio) at which the tail is exp(log_p).
  Block log1p_ratio(const Block& shape, const Block& log_p) const;

 private:
  Axis shape_axis_;
  ChebyshevTable table_;
};

/// log(t^2 / z^2) for the two-sided critical values of Student's t and the normal distribution.
class CriticalInflation {
 public:
  /// `significance` is the two-sided tail: 0.05 for a 95% interval.
  explicit CriticalInflation(double significance);

  double significance() const { return significance_; }
  /// z^2.
  double normal_square() const { return normal_square_; }
  /// The inflation for 1 / df, within a few per cent.
  Block approximate(const Block& inverse_df) const;
  /// The 1 / df that has this inflation.
  Block inverse_df(const Block& inflation) const;

 private:
  double significance_;
  double normal_square_;
  ChebyshevTable table_;
};

}  // namespace vash
