// Special functions, from R's mathematics library.
#pragma once

#include <limits>

namespace vash {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
constexpr double kPi = 3.141592653589793;

// Safe on any thread, for finite arguments in their domain.

double log_gamma(double x);
double log_beta(double a, double b);
double digamma(double x);
double trigamma(double x);
/// The x with trigamma(x) = y: the shape of a gamma variable whose logarithm has variance y.
double inverse_trigamma(double y);
/// log P(Z > z) for a standard normal Z.
double log_normal_tail(double z);
/// The z with log P(Z > z) = log_p.
double normal_tail_quantile(double log_p);

// R may raise a warning in these, so call them on the main thread only. StudentTail gives the
// same tails on any thread.

/// log P(B > x) for B ~ Beta(a, b). `complement` is 1 - x, computed without cancellation.
double log_beta_tail(double x, double complement, double a, double b);
/// log P(|T| > t) for Student's T.
double log_two_sided_tail(double t, double df);
/// The t with log P(|T| > t) = log_p.
double two_sided_quantile(double log_p, double df);

}  // namespace vash
