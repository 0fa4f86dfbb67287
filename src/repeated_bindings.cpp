// Bindings for the random intercept.
#include <vector>

#include "block_bindings.h"
#include "numeric/missing.h"
#include "repeated/matched.h"
#include "repeated/model.h"
#include "repeated/posterior.h"

namespace {

/// The arguments must outlive the result. `subject` counts from 1.
vash::repeated::Model to_repeated_model(const Rcpp::NumericMatrix& design,
                                        const Rcpp::NumericMatrix& contrasts,
                                        const std::vector<int>& subject,
                                        const Rcpp::NumericVector& correlations) {
  vash::repeated::Model model{
      vash::matrix_view(design), vash::matrix_view(contrasts), {}, vash::to_vector(correlations)};
  bool fits = subject.size() == static_cast<std::size_t>(design.nrow()) &&
              contrasts.nrow() == design.ncol();
  for (const int one : subject) {
    fits = fits && one >= 1 && one <= design.nrow();
    model.subject.push_back(one - 1);
  }
  if (correlations.size() == 0) Rcpp::stop("the grid has no correlations");
  if (!fits) Rcpp::stop("the subjects or the contrasts do not match the design");
  return model;
}

/// A field of a list that holds a matrix of doubles of the given size.
vash::MatrixView table_view(const Rcpp::List& list, const char* name, vash::Index genes,
                            vash::Index points) {
  const Rcpp::RObject field = list[name];
  if (TYPEOF(field) != REALSXP || Rf_xlength(field) != genes * points) {
    Rcpp::stop("a table does not match the genes and the correlations in size");
  }
  return {REAL_RO(field), genes, points};
}

/// From the result of core_profile_correlations() with `informative` added, at some `points`.
vash::repeated::ProfileView profile_view(const Rcpp::List& profiles, vash::Range points) {
  const vash::Index genes = Rf_xlength(profiles["df"]);
  const vash::Index columns = Rf_ncols(profiles["log_s2"]);
  if (points.begin < 0 || points.size < 1 || points.end() > columns) {
    Rcpp::stop("the correlations are not on the grid");
  }
  const vash::PerGene df = vash::field_view(profiles, "df", genes);
  for (vash::Index gene = 0; gene < genes; ++gene) {
    // They index a list of tables.
    if (!(df[gene] >= 0 && df[gene] < 1e7)) Rcpp::stop("the degrees of freedom are out of range");
  }
  const vash::MatrixView log_s2 = table_view(profiles, "log_s2", genes, columns);
  const vash::MatrixView loglik = table_view(profiles, "loglik", genes, columns);
  return {{log_s2.col(points.begin).data(), genes, points.size},
          {loglik.col(points.begin).data(), genes, points.size},
          df,
          vash::field_view(profiles, "informative", genes)};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List core_profile_correlations(const Rcpp::List& block, const Rcpp::NumericMatrix& design,
                                     const std::vector<int>& subject,
                                     const Rcpp::NumericVector& correlations, int threads) {
  vash::BlockView view(block, design);
  const Rcpp::NumericMatrix no_contrasts(design.ncol(), 0);
  const vash::repeated::Model grid = to_repeated_model(design, no_contrasts, subject, correlations);
  const vash::Index genes = view.rows();
  Rcpp::List result;
  const vash::repeated::Profiles output{
      vash::add_matrix(result, "log_s2", genes, grid.correlations.size()),
      vash::add_matrix(result, "loglik", genes, grid.correlations.size()),
      vash::add_vector(result, "df", genes), vash::add_vector(result, "peak", genes)};
  view.fill_filtered(result, 0);
  vash::repeated::profile_correlations(view.source(), view.genes(), grid, output,
                                       vash::r_execution(threads));
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_correlations_by_reml(const Rcpp::List& profiles, const Rcpp::NumericVector& x,
                                     int threads) {
  const vash::repeated::ProfileView view = profile_view(profiles, {0, x.size()});
  Rcpp::List result;
  const auto add = [&](const char* name) {
    return vash::add_vector(result, name, view.log_s2.rows());
  };
  const vash::repeated::JointMoments output{add("mean_y"), add("variance_y"), add("mean_x"),
                                            add("variance_x"), add("covariance")};
  const vash::repeated::CorrelationPrior prior =
      vash::repeated::fit_by_reml(view, vash::to_vector(x), output, vash::r_execution(threads));
  result.push_back(vash::to_r(prior.weights), "prior");
  result.push_back(vash::to_r(prior.genes), "genes");
  return result;
}

// `offsets` and `start` are for consecutive points of the grid, from `first`, which counts from 1.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_correlation_posteriors(const Rcpp::List& profiles, const Rcpp::List& variances,
                                       const Rcpp::List& g, int first,
                                       const Rcpp::NumericVector& offsets,
                                       const Rcpp::NumericVector& start, int threads) {
  if (offsets.size() != start.size()) Rcpp::stop("there must be an offset for each correlation");
  const vash::repeated::ProfileView view = profile_view(profiles, {first - 1, start.size()});
  const vash::Index genes = view.log_s2.rows();
  const vash::repeated::VariancePrior prior{
      vash::to_mixture(g), vash::field_view(variances, "trend", genes), vash::to_vector(offsets),
      vash::field_view(variances, "sd", genes)};
  Rcpp::List result;
  const vash::repeated::PosteriorOutput output{
      vash::add_matrix(result, "weights", genes, start.size()),
      vash::add_matrix(result, "log_means", genes, start.size()),
      vash::add_vector(result, "log_variance", genes), vash::add_vector(result, "sd", genes)};
  const vash::Vector weights = vash::repeated::fit_posteriors(view, prior, vash::to_vector(start),
                                                              output, vash::r_execution(threads));
  result.push_back(vash::to_r(weights), "prior");
  return result;
}

// The `sd` and `df` of the inverse gammas whose logarithms have these means and variances.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_match_variances(const Rcpp::NumericVector& mean,
                                const Rcpp::NumericVector& variance) {
  if (mean.size() != variance.size()) Rcpp::stop("the moments differ in size");
  Rcpp::List result;
  double* sd = vash::add_vector(result, "sd", mean.size());
  double* df = vash::add_vector(result, "df", mean.size());
  for (vash::Index i = 0; i < mean.size(); ++i) {
    const auto matched = vash::repeated::match_variance({mean[i], variance[i]});
    sd[i] = vash::or_not_available(matched.sd);
    df[i] = vash::or_not_available(matched.df);
  }
  return result;
}

// The block's `per_gene` has the posterior from core_correlation_posteriors().
// [[Rcpp::export(rng = false)]]
Rcpp::List core_average_contrasts(const Rcpp::List& block, const Rcpp::NumericMatrix& design,
                                  const Rcpp::NumericMatrix& contrasts,
                                  const std::vector<int>& subject,
                                  const Rcpp::NumericVector& correlations, bool keep_factors,
                                  int threads) {
  vash::BlockView view(block, design);
  const vash::repeated::Model grid = to_repeated_model(design, contrasts, subject, correlations);
  const vash::Index genes = view.rows();
  const Rcpp::List posterior = block["per_gene"];
  const vash::repeated::PosteriorView posteriors{
      table_view(posterior, "weights", genes, grid.correlations.size()),
      table_view(posterior, "log_means", genes, grid.correlations.size()),
      vash::field_view(posterior, "log_variance", genes)};
  Rcpp::List result;
  const vash::repeated::Estimates output{
      vash::add_matrix(result, "means", genes, grid.contrasts.cols()),
      vash::add_matrix(result, "errors", genes, grid.contrasts.cols()),
      vash::add_matrix(result, "df", genes, grid.contrasts.cols()),
      vash::add_matrix(result, "factors", genes, keep_factors ? grid.contrasts.size() : 0)};
  view.fill_filtered(result, vash::not_available());
  vash::repeated::estimate_contrasts(view.source(), view.genes(), grid, posteriors, output,
                                     vash::r_execution(threads));
  return result;
}
