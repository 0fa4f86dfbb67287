// Bindings for ash().
#include "bindings.h"
#include "effect/fit.h"
#include "effect/shrink.h"

namespace {

namespace effect = vash::effect;
using Rcpp::Named;
using vash::field_view;

/// From the list that scaled_effects() makes in R.
effect::Effects effects_view(const Rcpp::List& data) {
  const Rcpp::RObject estimates = data["x"];
  const vash::Index size = Rf_xlength(estimates);
  effect::Effects effects{size, field_view(data, "x", size), field_view(data, "s", size),
                          field_view(data, "df", size), std::nullopt};
  if (data.containsElementNamed("variances")) {
    effects.variances.emplace(effect::VarianceModel{vash::variances_view(data["variances"]),
                                                    vash::to_mixture(data["variance_prior"])});
    if (effects.variances->observed.size != size) Rcpp::stop("each gene must have a variance");
  }
  return effects;
}

/// From the matrix that component_table() makes in R.
effect::EffectPrior to_effect_prior(const Rcpp::NumericMatrix& table) {
  if (table.nrow() == 0 || table.ncol() != 6) Rcpp::stop("the prior has the wrong shape");
  effect::EffectPrior prior;
  for (int k = 0; k < table.nrow(); ++k) {
    prior.push_back({table(k, 0), table(k, 1), table(k, 2), table(k, 3), table(k, 4), table(k, 5)});
  }
  return prior;
}

vash::PerGene per_effect(const Rcpp::NumericVector& values, const effect::Effects& effects) {
  if (values.size() != 1 && values.size() != effects.size) Rcpp::stop("give one value per gene");
  return vash::per_gene(values);
}

vash::MatrixOutput output_view(Rcpp::NumericMatrix& values) {
  return {values.begin(), values.nrow(), values.ncol()};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
double core_largest_excess(const Rcpp::NumericVector& x, const Rcpp::NumericVector& s,
                           double mode) {
  if (x.size() != s.size()) Rcpp::stop("give one error per gene");
  return effect::largest_excess(x.size(), vash::per_gene(x), vash::per_gene(s), mode);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_ash_fit(const Rcpp::List& data, const Rcpp::NumericMatrix& grid,
                        const Rcpp::NumericVector& counts, const Rcpp::NumericVector& pseudo_counts,
                        double bytes, int threads) {
  const effect::Effects effects = effects_view(data);
  if (pseudo_counts.size() != grid.nrow()) Rcpp::stop("give one penalty per component");
  vash::WeightOptions options;
  options.pseudo_counts = vash::to_vector(pseudo_counts);
  options.execution = vash::r_execution(threads);
  const vash::WeightFit fit = effect::fit_effect_prior(effects, to_effect_prior(grid),
                                                       per_effect(counts, effects), options, bytes);
  return Rcpp::List::create(Named("pi") = vash::to_r(fit.weights),
                            Named("loglik") = fit.log_likelihood, Named("gap") = fit.optimality_gap,
                            Named("niter") = fit.iterations, Named("converged") = fit.converged);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_ash_likelihoods(const Rcpp::List& data, const Rcpp::NumericMatrix& grid,
                                         int threads) {
  const effect::Effects effects = effects_view(data);
  Rcpp::NumericMatrix result(static_cast<int>(effects.size), grid.nrow());
  effect::effect_likelihoods(effects, to_effect_prior(grid), output_view(result),
                             vash::r_execution(threads));
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_ash_shrink(const Rcpp::List& data, const Rcpp::NumericMatrix& prior, int threads) {
  const effect::Effects effects = effects_view(data);
  Rcpp::List result;
  const auto column = [&](const char* name) {
    Rcpp::NumericVector values(Rcpp::no_init(effects.size));
    result.push_back(values, name);
    return values.begin();
  };
  const effect::ShrinkageOutput output{column("NegativeProb"),  column("lfdr"),
                                       column("PositiveProb"),  column("lfsr"),
                                       column("PosteriorMean"), column("PosteriorSD")};
  const effect::ShrinkageTotals totals =
      effect::shrink_effects(effects, to_effect_prior(prior), output, vash::r_execution(threads));
  result.push_back(totals.log_likelihood, "loglik");
  result.push_back(totals.log_ratio, "logLR");
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_ash_outside(const Rcpp::List& data, const Rcpp::NumericMatrix& prior,
                                     const Rcpp::NumericVector& low,
                                     const Rcpp::NumericVector& high, int threads) {
  const effect::Effects effects = effects_view(data);
  Rcpp::NumericVector result(effects.size);
  effect::probability_outside(effects, to_effect_prior(prior), per_effect(low, effects),
                              per_effect(high, effects), result.begin(),
                              vash::r_execution(threads));
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_ash_quantiles(const Rcpp::List& data, const Rcpp::NumericMatrix& prior,
                                       const Rcpp::NumericMatrix& probabilities, int threads) {
  const effect::Effects effects = effects_view(data);
  if (probabilities.nrow() != 1 && probabilities.nrow() != effects.size) {
    Rcpp::stop("give one row of probabilities per gene");
  }
  Rcpp::NumericMatrix result(static_cast<int>(effects.size), probabilities.ncol());
  effect::posterior_quantiles(effects, to_effect_prior(prior), vash::matrix_view(probabilities),
                              output_view(result), vash::r_execution(threads));
  return result;
}
