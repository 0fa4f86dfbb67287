#include "bindings.h"

#include <chrono>
#include <string>

#include "mixture/weights.h"
#include "numeric/kernels.h"

namespace vash {
namespace {

/// Asking R is slow in some consoles, so it is asked at most every 20 ms.
void check_user_interrupt() {
  using Clock = std::chrono::steady_clock;
  static Clock::time_point last = Clock::now();
  const Clock::time_point now = Clock::now();
  if (now - last < std::chrono::milliseconds(20)) return;
  last = now;
  Rcpp::checkUserInterrupt();
}

}  // namespace

Execution r_execution(int threads) { return {threads, check_user_interrupt}; }

PerGene field_view(const Rcpp::List& list, const std::string& name, Index genes) {
  const Rcpp::RObject field = list[name];
  const Index size = Rf_xlength(field);
  if (TYPEOF(field) != REALSXP || (size != 1 && size != genes)) {
    Rcpp::stop("`%s` must hold one double, or one for each gene", name);
  }
  return {REAL(field), size};
}

Variances variances_view(const Rcpp::List& variances) {
  const Rcpp::RObject sd = variances["sd"];
  const Index size = Rf_xlength(sd);
  return {size, field_view(variances, "sd", size), field_view(variances, "df", size),
          field_view(variances, "trend", size)};
}

Mixture to_mixture(const Rcpp::List& prior) {
  const Rcpp::NumericVector weight = prior["pi"];
  const Rcpp::NumericVector shape = prior["alpha"];
  const Rcpp::NumericVector rate = prior["beta"];
  Mixture mixture;
  for (Index k = 0; k < weight.size(); ++k) mixture.push_back({weight[k], shape.at(k), rate.at(k)});
  if (mixture.empty()) Rcpp::stop("the prior has no components");
  return mixture;
}

Rcpp::List to_r(const Mixture& mixture) {
  std::vector<double> weight;
  std::vector<double> shape;
  std::vector<double> rate;
  for (const InverseGamma& component : mixture) {
    weight.push_back(component.weight);
    shape.push_back(component.shape);
    rate.push_back(component.rate);
  }
  return Rcpp::List::create(Rcpp::Named("pi") = to_r(weight), Rcpp::Named("alpha") = to_r(shape),
                            Rcpp::Named("beta") = to_r(rate));
}

}  // namespace vash

// The rest lets the tests reach the shared numerics.

// [[Rcpp::export(rng = false)]]
std::string core_use_portable_kernels(bool portable) {
  vash::use_portable_kernels(portable);
  return vash::kernels().name;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_elementary_functions(const Rcpp::NumericVector& x) {
  const auto applied = [&](void (*kernel)(double*, std::ptrdiff_t)) {
    Rcpp::NumericVector result = Rcpp::clone(x);
    kernel(result.begin(), result.size());
    return result;
  };
  const vash::Kernels& kernels = vash::kernels();
  return Rcpp::List::create(
      Rcpp::Named("log") = applied(kernels.log), Rcpp::Named("log1p") = applied(kernels.log1p),
      Rcpp::Named("exp") = applied(kernels.exp), Rcpp::Named("sqrt") = applied(kernels.sqrt),
      Rcpp::Named("dot") = kernels.dot(x.begin(), x.begin(), x.size()));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_fit_weights(const Rcpp::NumericMatrix& likelihood,
                            const Rcpp::NumericVector& counts,
                            const Rcpp::NumericVector& pseudo_counts, int em_steps,
                            int max_iterations, int threads) {
  vash::WeightOptions options;
  options.pseudo_counts = vash::to_vector(pseudo_counts);
  options.em_steps = em_steps;
  options.max_iterations = max_iterations;
  options.execution = vash::r_execution(threads);
  const vash::WeightFit fit =
      vash::fit_weights(vash::matrix_view(likelihood), vash::to_vector(counts), options);
  return Rcpp::List::create(
      Rcpp::Named("weights") = vash::to_r(fit.weights), Rcpp::Named("objective") = fit.objective,
      Rcpp::Named("gap") = fit.optimality_gap, Rcpp::Named("iterations") = fit.iterations);
}
