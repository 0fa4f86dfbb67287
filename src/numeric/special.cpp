#include "numeric/special.h"

#include <cmath>

#include "numeric/line_search.h"

// Rmath.h declares its functions under an Rf_ prefix, and defines a macro for each short name.
#include <Rmath.h>
#undef digamma
#undef trigamma

namespace vash {

double log_gamma(double x) { return Rf_lgammafn(x); }
double log_beta(double a, double b) { return Rf_lbeta(a, b); }
double digamma(double x) { return Rf_digamma(x); }
double trigamma(double x) { return Rf_trigamma(x); }

double inverse_trigamma(double y) {
  // trigamma(x) is near 1 / x + 1 / x^2, and nearly linear on log-log axes.
  double x = (1 + std::sqrt(1 + 4 * y)) / (2 * y);
  for (int iteration = 0; iteration < 20; ++iteration) {
    const double value = trigamma(x);
    const double step = std::log(y / value) * value / (x * Rf_tetragamma(x));
    x *= std::exp(step);
    if (std::abs(step) < 1e-8) break;
  }
  return x;
}

double log_normal_tail(double z) { return Rf_pnorm5(z, 0, 1, 0, 1); }
double normal_tail_quantile(double log_p) { return Rf_qnorm5(log_p, 0, 1, 0, 1); }

double log_beta_tail(double x, double complement, double a, double b) {
  return x < 0.5 ? Rf_pbeta(x, a, b, 0, 1) : Rf_pbeta(complement, b, a, 1, 1);
}

double log_two_sided_tail(double t, double df) { return M_LN2 + Rf_pt(std::abs(t), df, 0, 1); }

double two_sided_quantile(double log_p, double df) {
  if (df >= 1) return Rf_qt(log_p - M_LN2, df, 0, 1);
  // Below 1 df, R's qt() returns infinity once p is below about 1e-15.
  const auto excess = [&](double log_t) { return log_two_sided_tail(std::exp(log_t), df) - log_p; };
  return std::exp(find_root(excess, -40, 700, 1e-12));
}

}  // namespace vash
