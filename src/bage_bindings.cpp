// Bindings for bage() and bage_test().
#include <algorithm>
#include <chrono>
#include <vector>

#include "bage/model.h"
#include "bage/permutation.h"
#include "bindings.h"

namespace {

namespace bage = vash::bage;

template <class Field>
Rcpp::NumericVector column_field(const bage::Table& table, Field bage::Column::*field) {
  std::vector<double> values;
  values.reserve(table.columns.size());
  for (const bage::Column& column : table.columns) {
    values.push_back(static_cast<double>(column.*field));
  }
  return vash::to_r(values);
}

/// For each experiment, some genes' positions as R counts them.
Rcpp::List column_genes(const bage::Table& table, std::vector<int> bage::Column::*field) {
  Rcpp::List lists(table.experiments());
  for (vash::Index i = 0; i < table.experiments(); ++i) {
    const std::vector<int>& genes = table.columns[i].*field;
    Rcpp::IntegerVector positions(genes.begin(), genes.end());
    for (int& position : positions) ++position;
    lists[i] = positions;
  }
  return lists;
}

/// A matrix of doubles in a list, which must outlive the view.
vash::MatrixView matrix_field(const Rcpp::List& list, const char* name) {
  const Rcpp::RObject field = list[name];
  if (TYPEOF(field) != REALSXP || Rf_isMatrix(field) == FALSE) {
    Rcpp::stop("`%s` must be a matrix of doubles", name);
  }
  return {REAL(field), Rf_nrows(field), Rf_ncols(field)};
}

bage::Arrangements to_arrangements(const Rcpp::IntegerVector& block,
                                   const Rcpp::IntegerVector& label) {
  if (block.size() != label.size()) Rcpp::stop("the blocks and labels differ in length");
  return {{block.begin(), block.end()}, {label.begin(), label.end()}};
}

/// From a list that null_genes() makes in R.
bage::NullGenes to_null_genes(const Rcpp::List& set) {
  const vash::MatrixView residuals = matrix_field(set, "residuals");
  const vash::MatrixView basis = matrix_field(set, "basis");
  const vash::MatrixView score = matrix_field(set, "score");
  const Rcpp::IntegerVector block = set["block"];
  if (basis.rows() != residuals.cols() || block.size() != basis.rows() ||
      score.rows() != residuals.rows() || score.cols() != 4) {
    Rcpp::stop("the parts of the null genes differ in size");
  }
  const auto term = [&](int k) { return vash::PerGene(score.col(k).data(), score.rows()); };
  return {residuals, basis,  to_arrangements(block, set["label"]), term(0), term(1),
          term(2),   term(3)};
}

}  // namespace

// A row for each column: its least, least positive and greatest finite value.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_bage_extremes(const Rcpp::NumericMatrix& values, int threads) {
  Rcpp::NumericMatrix result(values.ncol(), 3);
  vash::MatrixOutput rows(result.begin(), result.nrow(), 3);
  const vash::MatrixView columns = vash::matrix_view(values);
  vash::parallel_for(columns.cols(), vash::r_execution(threads), [&](vash::Index i) {
    const auto [least, least_positive, most] =
        bage::extremes({columns.col(i).data(), columns.rows()}, columns.rows());
    rows(i, 0) = least;
    rows(i, 1) = least_positive;
    rows(i, 2) = most;
  });
  return result;
}

// `df` has one row, or one for each gene. Unless all `groups` are 0 there is no fit.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_bage(const Rcpp::NumericMatrix& s2, const Rcpp::NumericMatrix& df,
                     const Rcpp::NumericVector& floor, int threads) {
  if (s2.nrow() < 1 || s2.ncol() < 2 || df.ncol() != s2.ncol() || floor.size() != s2.ncol() ||
      (df.nrow() != 1 && df.nrow() != s2.nrow())) {
    Rcpp::stop("the variances, their df and their floors differ in size");
  }
  std::vector<bage::Experiment> experiments;
  experiments.reserve(s2.ncol());
  for (int i = 0; i < s2.ncol(); ++i) {
    experiments.push_back({vash::per_gene_column(s2, i), vash::per_gene_column(df, i), floor[i]});
  }
  const vash::Execution execution = vash::r_execution(threads);
  Rcpp::NumericMatrix posterior(Rcpp::no_init(s2.nrow(), s2.ncol()));
  posterior.attr("dimnames") = s2.attr("dimnames");
  bage::Table table =
      bage::make_table(experiments, {posterior.begin(), s2.nrow(), s2.ncol()}, execution);
  const std::vector<int> groups = bage::linked_groups(table);

  Rcpp::List result;
  const auto add = [&](const char* name, const Rcpp::NumericVector& values) {
    result.push_back(values, name);
  };
  add("groups", vash::to_r(groups));
  add("count", column_field(table, &bage::Column::count));
  result.push_back(column_genes(table, &bage::Column::zeros), "zeros");
  result.push_back(column_genes(table, &bage::Column::outliers), "outliers");
  add("floor", column_field(table, &bage::Column::floor));
  add("ceiling", column_field(table, &bage::Column::ceiling));
  if (*std::max_element(groups.begin(), groups.end()) > 0) return result;

  const bage::Components components = bage::estimate_components(table, execution);
  const bage::Effects effects = bage::posterior_effects(table, components, execution);
  bage::store_posterior(table, components, effects, execution);
  add("posterior", posterior);
  add("mean", Rcpp::NumericVector(1, components.mean));
  add("components", {components.gene, components.experiment, components.residual});
  add("experiment", vash::to_r(effects.experiment));
  add("gene", vash::to_r(effects.gene));
  add("gene_variance", vash::to_r(effects.gene_variance));
  return result;
}

// [[Rcpp::export(rng = false)]]
double core_bage_arrangements(const Rcpp::IntegerVector& block, const Rcpp::IntegerVector& label) {
  return to_arrangements(block, label).count();
}

// `report` is called with the share that is done, at most ten times a second.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_bage_exceedances(const Rcpp::List& pool,
                                          const Rcpp::NumericVector& observed, int permutations,
                                          double seed, const Rcpp::Function& report, int threads) {
  std::vector<bage::NullGenes> sets;
  sets.reserve(pool.size());
  for (const Rcpp::List set : pool) sets.push_back(to_null_genes(set));

  using Clock = std::chrono::steady_clock;
  Clock::time_point last = Clock::now();
  const auto throttled = [&](double share) {
    if (Clock::now() - last < std::chrono::milliseconds(100)) return;
    last = Clock::now();
    report(share);
  };
  const bage::PermutationOptions options{permutations, static_cast<std::uint64_t>(seed),
                                         vash::r_execution(threads), throttled};
  return vash::to_r(bage::count_exceedances(sets, vash::to_vector(observed), options));
}
