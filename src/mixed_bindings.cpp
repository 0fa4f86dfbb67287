// Bindings for the mixed model.
#include <utility>
#include <vector>

#include "block_bindings.h"
#include "mixed/model.h"
#include "numeric/missing.h"

namespace {

namespace mixed = vash::mixed;

/// A field that numbers each sample's group from 1, as the core counts them.
std::vector<vash::Index> to_groups(const Rcpp::IntegerVector& numbers, vash::Index samples) {
  std::vector<vash::Index> groups;
  for (const int number : numbers) {
    if (number >= 1 && number <= samples) groups.push_back(number - 1);
  }
  if (numbers.size() != samples || static_cast<vash::Index>(groups.size()) != samples) {
    Rcpp::stop("a grouping does not match the samples");
  }
  return groups;
}

/// From the list that elimination_plan() makes in R.
mixed::Structure to_structure(const Rcpp::List& plan, vash::Index samples) {
  const std::vector<vash::Index> block = to_groups(plan["block"], samples);
  std::vector<mixed::Term> terms;
  vash::Index parameters = 0;
  bool has_nested = false;
  for (const Rcpp::List given : Rcpp::List(plan["terms"])) {
    mixed::Term term{to_groups(given["index"], samples), vash::read_only_view(given["columns"]),
                     Rcpp::as<bool>(given["crossed"])};
    if (term.columns.rows() != samples || term.size() == 0) {
      Rcpp::stop("a random term does not match the samples");
    }
    std::vector<vash::Index> owner(samples, -1);
    for (vash::Index i = 0; i < samples && !term.crossed; ++i) {
      const vash::Index earlier = std::exchange(owner[term.level[i]], block[i]);
      if (earlier >= 0 && earlier != block[i]) Rcpp::stop("a term is not nested in the blocks");
    }
    parameters += term.parameters();
    has_nested = has_nested || !term.crossed;
    terms.push_back(std::move(term));
  }
  if (!has_nested || parameters > mixed::kMostParameters) Rcpp::stop("the terms are not valid");
  return {std::move(terms), block};
}

/// From the result of core_fit_mixed_prior().
mixed::Prior to_mixed_prior(const Rcpp::List& prior, vash::Index size, vash::Index covariates) {
  const vash::Vector weights = vash::to_vector(prior["weight"]);
  const vash::Vector means = vash::to_vector(prior["mean"]);
  const vash::Vector covariances = vash::to_vector(prior["covariance"]);
  const vash::Vector slopes = vash::to_vector(prior["slopes"]);
  if (weights.size() == 0 || means.size() != size * weights.size() ||
      covariances.size() != size * means.size() || slopes.size() != size * covariates) {
    Rcpp::stop("the prior does not match the model in size");
  }
  mixed::Prior result{{}, vash::MatrixView(slopes.data(), size, covariates)};
  for (vash::Index k = 0; k < weights.size(); ++k) {
    result.components.push_back({weights[k], means.segment(k * size, size),
                                 vash::MatrixView(&covariances[k * size * size], size, size)});
  }
  return result;
}

}  // namespace

// Matrices come back as plain vectors, with one component after another.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_fit_mixed_prior(const Rcpp::NumericMatrix& values,
                                const Rcpp::NumericMatrix& weights,
                                const Rcpp::NumericMatrix& covariates,
                                const Rcpp::NumericMatrix& design, const Rcpp::List& plan,
                                double log_variance, const Rcpp::Function& progress, int threads) {
  if (values.ncol() != design.nrow() || weights.ncol() != design.nrow() ||
      weights.nrow() != values.nrow() || covariates.nrow() != values.nrow()) {
    Rcpp::stop("the genes do not match the design in size");
  }
  const mixed::PriorFit fit = mixed::fit_prior(
      to_structure(plan, design.nrow()), vash::matrix_view(design),
      {vash::matrix_view(values), vash::matrix_view(weights), vash::matrix_view(covariates)},
      log_variance, [&](double share) { progress(share); }, vash::r_execution(threads));
  std::vector<double> weight;
  std::vector<double> mean;
  std::vector<double> covariance;
  for (const mixed::Component& one : fit.prior.components) {
    weight.push_back(one.weight);
    mean.insert(mean.end(), one.mean.data(), one.mean.data() + one.mean.size());
    covariance.insert(covariance.end(), one.covariance.data(),
                      one.covariance.data() + one.covariance.size());
  }
  using Rcpp::Named;
  return Rcpp::List::create(Named("weight") = vash::to_r(weight), Named("mean") = vash::to_r(mean),
                            Named("covariance") = vash::to_r(covariance),
                            Named("slopes") = vash::to_r(fit.prior.slopes),
                            Named("niter") = fit.steps, Named("converged") = fit.converged);
}

// The block's `per_gene` has the genes' `covariates`, and whether each is `informative`.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_mixed_contrasts(const Rcpp::List& block, const Rcpp::NumericMatrix& design,
                                const Rcpp::NumericMatrix& contrasts, const Rcpp::List& plan,
                                const Rcpp::List& prior, bool keep_factors, int threads) {
  vash::BlockView view(block, design);
  const vash::Index genes = view.rows();
  const Rcpp::List own = block["per_gene"];
  const vash::MatrixView covariates = vash::read_only_view(own["covariates"]);
  if (covariates.rows() != genes || contrasts.nrow() != design.ncol()) {
    Rcpp::stop("the covariates or the contrasts do not match the data in size");
  }
  const mixed::Structure structure = to_structure(plan, design.nrow());
  const mixed::Model model{vash::matrix_view(design),
                           vash::matrix_view(contrasts),
                           structure,
                           to_mixed_prior(prior, structure.parameters + 1, covariates.cols()),
                           covariates,
                           vash::field_view(own, "informative", genes)};
  Rcpp::List result;
  const auto add = [&](const char* name, vash::Index columns) {
    return vash::add_matrix(result, name, genes, columns);
  };
  const mixed::Estimates output{add("means", contrasts.ncol()),
                                add("errors", contrasts.ncol()),
                                add("df", contrasts.ncol()),
                                add("factors", keep_factors ? contrasts.size() : 0),
                                add("shares", static_cast<vash::Index>(structure.terms.size()) + 1),
                                vash::add_vector(result, "sd", genes),
                                vash::add_vector(result, "converged", genes)};
  view.fill_filtered(result, vash::not_available());
  mixed::estimate_contrasts(view.source(), view.genes(), model, output, vash::r_execution(threads));
  return result;
}
