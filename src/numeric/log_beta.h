// The log Beta function with its derivatives, for the inner loops of the fit.
//
// R gives these through lbeta(), digamma() and trigamma(). That is several times slower, and
// with unequal df it took most of a fit's time.
#pragma once

#include <cmath>

namespace vash {

struct LogBetaTerms {
  double value;      ///< log(Beta(e, a)).
  double slope;      ///< Its derivative in a: digamma(a) - digamma(a + e).
  double curvature;  ///< Its second derivative: trigamma(a) - trigamma(a + e).
};

namespace log_beta_detail {

/// log Gamma(x) = (y - 1/2) log(y) - y + log(2 pi) / 2 + log_rest - log(product), where y is x
/// raised by whole steps to 12 or more. digamma(x) = log(y) + slope_rest, and `trigamma` is
/// trigamma(x).
struct Stirling {
  double y;
  double steps = 0;
  double product = 1;
  double log_rest;
  double slope_rest = 0;
  double trigamma = 0;

  explicit Stirling(double x) : y(x) {
    for (; y < 12; ++y, ++steps) {
      const double inverse = 1 / y;
      product *= y;
      slope_rest -= inverse;
      trigamma += inverse * inverse;
    }
    const double r = 1 / y;
    const double z = r * r;
    log_rest = r * (1. / 12 - z * (1. / 360 - z * (1. / 1260 - z * (1. / 1680 - z / 1188))));
    slope_rest -=
        r / 2 + z * (1. / 12 - z * (1. / 120 - z * (1. / 252 - z * (1. / 240 - z / 132))));
    trigamma +=
        r + z / 2 + r * z * (1. / 6 - z * (1. / 30 - z * (1. / 42 - z * (1. / 30 - z * 5 / 66))));
  }
};

}  // namespace log_beta_detail

/// For positive e and a. Large arguments meet only in ratios, so nothing cancels.
inline LogBetaTerms log_beta_terms(double e, double a) {
  const log_beta_detail::Stirling first(e);
  const log_beta_detail::Stirling second(a);
  const log_beta_detail::Stirling sum(a + e);
  const double over_first = std::log1p((a + (sum.steps - first.steps)) / first.y);
  const double over_second = std::log1p((e + (sum.steps - second.steps)) / second.y);
  const double extra = first.steps + second.steps - sum.steps;  // first.y + second.y - sum.y
  constexpr double kHalfLogTwoPi = 0.9189385332046727;
  const double value = kHalfLogTwoPi - (first.y - 0.5) * over_first -
                       (second.y - 0.5) * over_second + (extra - 0.5) * std::log(sum.y) - extra +
                       (first.log_rest + second.log_rest - sum.log_rest) +
                       std::log(sum.product / (first.product * second.product));
  return {value, second.slope_rest - sum.slope_rest - over_second, second.trigamma - sum.trigamma};
}

}  // namespace vash
