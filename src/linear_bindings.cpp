// Bindings for the linear model.
#include <algorithm>
#include <string>
#include <vector>

#include "block_bindings.h"
#include "linear/joint_test.h"
#include "linear/model.h"
#include "numeric/missing.h"
#include "numeric/special.h"

// `tested` counts from 1. `keep` is "residuals", "factors" or "weights". The result is grouped by
// shape, which is all that R needs to know to join the results of several blocks of rows:
// - genes: a value or a row for each gene.
// - separate: a value or a column for each gene that was fitted separately.
// - pooled: a value or some rows for the block as a whole.
// - shared: the same for every block.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_linear_model(const Rcpp::List& block, const Rcpp::NumericMatrix& design,
                             const Rcpp::NumericMatrix& contrasts, const std::vector<int>& tested,
                             const std::vector<std::string>& keep, int threads) {
  namespace linear = vash::linear;
  vash::BlockView view(block, design);
  linear::Model model{vash::matrix_view(design), vash::matrix_view(contrasts), {}};
  for (const int contrast : tested) {
    if (contrast < 1 || contrast > contrasts.ncol()) Rcpp::stop("a tested contrast does not exist");
    model.tested.push_back(contrast - 1);
  }
  const vash::Index genes = view.rows();
  const vash::Index samples = design.nrow();
  if (contrasts.nrow() != design.ncol()) Rcpp::stop("the contrasts do not match the design");
  const auto if_kept = [&](const char* name, vash::Index size) {
    return std::find(keep.begin(), keep.end(), name) == keep.end() ? 0 : size;
  };

  Rcpp::List by_gene;
  const linear::Output output{
      vash::add_matrix(by_gene, "coefficients", genes, contrasts.ncol()),
      vash::add_matrix(by_gene, "stdev.unscaled", genes, contrasts.ncol()),
      vash::add_vector(by_gene, "sigma", genes),
      vash::add_vector(by_gene, "df.residual", genes),
      vash::add_vector(by_gene, "Amean", genes),
      vash::add_matrix(by_gene, "residuals", genes, if_kept("residuals", samples))};
  const vash::Execution execution = vash::r_execution(threads);
  // Counts have weights of their own.
  linear::SharedFit shared =
      view.logs()
          ? linear::fit_shared(*view.logs(), model, output, execution)
          : linear::SharedFit{vash::Matrix::Constant(design.ncol(), contrasts.ncol(), vash::kNaN),
                              false, view.genes()};
  // A gene that was filtered out is left as if unobserved.
  const Rcpp::LogicalVector kept = block["kept"];
  const auto is_filtered = [&kept](vash::Index gene) { return kept[gene] != TRUE; };
  shared.others.erase(std::remove_if(shared.others.begin(), shared.others.end(), is_filtered),
                      shared.others.end());
  view.fill_filtered(by_gene, vash::not_available());
  view.fill_filtered(Rcpp::List::create(by_gene["df.residual"]), 0);

  const auto count = static_cast<vash::Index>(shared.others.size());
  Rcpp::List own;
  const linear::SeparateOutput separate{
      vash::add_vector(own, "mean_squares", tested.empty() ? 0 : count),
      vash::add_matrix(own, "factors", if_kept("factors", model.contrasts.size()), count),
      vash::add_matrix(own, "weights", if_kept("weights", samples), count)};
  const double infinite =
      linear::fit_separately(view.source(), model, shared.others, output, separate, execution);

  Rcpp::LogicalVector is_separate(genes);
  for (const vash::Index gene : shared.others) is_separate[gene] = TRUE;
  by_gene.push_back(is_separate, "separate");
  using Rcpp::Named;
  return Rcpp::List::create(
      Named("genes") = by_gene, Named("separate") = own,
      Named("pooled") = Rcpp::List::create(Named("infinite") = infinite),
      Named("shared") = Rcpp::List::create(Named("factor") = vash::to_r(shared.factor),
                                           Named("lacks_samples") = shared.lacks_samples));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_exact_mean_squares(const Rcpp::NumericMatrix& factors,
                                            const Rcpp::NumericMatrix& estimates, int rank,
                                            int threads) {
  const bool fits = rank >= 1 && rank <= estimates.ncol() &&
                    factors.nrow() % estimates.ncol() == 0 &&
                    (factors.ncol() == 1 || factors.ncol() == estimates.nrow());
  if (!fits) Rcpp::stop("the covariances do not match the estimates in size");
  Rcpp::NumericVector result(Rcpp::no_init(estimates.nrow()));
  vash::linear::exact_mean_squares(vash::matrix_view(factors), vash::matrix_view(estimates), rank,
                                   result.begin(), vash::r_execution(threads));
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_whitened_mean_squares(const Rcpp::NumericMatrix& estimates,
                                               const Rcpp::NumericMatrix& unscaled,
                                               const Rcpp::NumericMatrix& whitening, int threads) {
  const bool fits = unscaled.nrow() == estimates.nrow() && unscaled.ncol() == estimates.ncol() &&
                    whitening.nrow() == estimates.ncol();
  if (!fits) Rcpp::stop("the errors do not match the estimates in size");
  Rcpp::NumericVector result(Rcpp::no_init(estimates.nrow()));
  vash::linear::whitened_mean_squares(vash::matrix_view(estimates), vash::matrix_view(unscaled),
                                      vash::matrix_view(whitening), result.begin(),
                                      vash::r_execution(threads));
  return result;
}
