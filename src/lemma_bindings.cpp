// Bindings for lemma().
#include "bindings.h"
#include "lemma/fit.h"
#include "lemma/posterior.h"

// The matrices are those of vash::lemma::Observations. Matrices come back as plain vectors.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_lemma(const Rcpp::NumericMatrix& difference, const Rcpp::NumericMatrix& covariance,
                      const Rcpp::NumericMatrix& whitening, const Rcpp::NumericMatrix& weight,
                      const Rcpp::NumericMatrix& shape, const Rcpp::NumericMatrix& variance,
                      const Rcpp::NumericVector& count, const Rcpp::NumericVector& zero,
                      int components, bool scaled, int max_steps, int threads) {
  namespace lemma = vash::lemma;
  using Rcpp::Named;
  using vash::matrix_view;
  using vash::to_r;
  if (difference.ncol() > lemma::kMostContrasts) Rcpp::stop("there are too many contrasts");
  const int rows = difference.nrow();
  const int size = difference.ncol();
  const auto is = [rows](const Rcpp::NumericMatrix& table, int columns) {
    return table.nrow() == rows && table.ncol() == columns;
  };
  const int parts = weight.ncol();
  if (!is(covariance, size * size) || !is(weight, parts) || !is(shape, parts) ||
      !is(variance, parts) || count.size() != rows || zero.size() != size) {
    Rcpp::stop("the parts of the genes differ in size");
  }
  const vash::Execution execution = vash::r_execution(threads);
  const lemma::Genes genes = lemma::prepare_genes(
      {matrix_view(difference), matrix_view(covariance), matrix_view(whitening),
       matrix_view(weight), matrix_view(shape), matrix_view(variance), vash::per_gene(count)},
      execution);
  const lemma::Model model{components, scaled, vash::to_vector(zero)};
  const lemma::Fit fit = lemma::fit_model(genes, model, max_steps, execution);
  const lemma::Posteriors posteriors = lemma::posteriors(genes, model, fit.parameters, execution);
  return Rcpp::List::create(
      Named("tau") = to_r(fit.parameters.tau), Named("psi") = to_r(fit.parameters.psi),
      Named("spread") = fit.parameters.spread, Named("weight") = to_r(fit.parameters.weight),
      Named("curvature") = to_r(fit.curvature), Named("has_signal") = fit.has_signal,
      Named("has_spread") = fit.has_spread, Named("gain") = fit.gain, Named("niter") = fit.steps,
      Named("converged") = fit.converged, Named("log_density") = to_r(posteriors.log_density),
      Named("lfdr") = to_r(posteriors.lfdr), Named("log_ratio") = to_r(posteriors.log_ratio),
      Named("statistic") = to_r(posteriors.statistic),
      Named("distance") = to_r(posteriors.distance), Named("effect") = to_r(posteriors.effect));
}
