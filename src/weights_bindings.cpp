// Bindings for the weights: voom, and sample weights.
#include <algorithm>
#include <vector>

#include "block_bindings.h"
#include "numeric/missing.h"
#include "weights/samples.h"

// The points of voom's curve, for the genes that were not filtered out: two columns of each.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_first_fit(const Rcpp::List& block, const Rcpp::NumericMatrix& design, int threads) {
  vash::BlockView view(block, design);
  const vash::weights::MeanVariance points = vash::weights::first_fit(
      view.counts().value(), view.basis(), view.genes(), vash::r_execution(threads));
  return Rcpp::List::create(Rcpp::Named("x") = vash::to_r(points.mean),
                            Rcpp::Named("y") = vash::to_r(points.root_sd));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_lowess(const Rcpp::NumericVector& x, const Rcpp::NumericVector& y, double span,
                       int threads) {
  if (x.size() == 0 || x.size() != y.size()) Rcpp::stop("the curve needs pairs of numbers");
  const vash::weights::Curve curve = vash::weights::lowess(vash::to_vector(x), vash::to_vector(y),
                                                           span, vash::r_execution(threads));
  return Rcpp::List::create(Rcpp::Named("x") = vash::to_r(curve.x()),
                            Rcpp::Named("y") = vash::to_r(curve.y()));
}

// A block's log values and weights, with NA for a gene that was filtered out.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_weighted_values(const Rcpp::List& block, const Rcpp::NumericMatrix& design,
                                int threads) {
  vash::BlockView view(block, design);
  Rcpp::NumericMatrix values(static_cast<int>(view.rows()), design.nrow());
  std::fill(values.begin(), values.end(), vash::not_available());
  Rcpp::NumericMatrix weights = Rcpp::clone(values);
  const vash::MatrixOutput value_of(values.begin(), values.nrow(), values.ncol());
  const vash::MatrixOutput weight_of(weights.begin(), values.nrow(), values.ncol());
  const auto copy = [&](const vash::linear::Tile& tile, vash::Index /*position*/) {
    for (vash::Index i = 0; i < value_of.cols(); ++i) {
      for (vash::Index row = 0; row < tile.size; ++row) {
        const vash::Index gene = tile.genes[row];
        *vash::column_at(value_of, gene, i) = tile.values(row, i);
        *vash::column_at(weight_of, gene, i) = tile.weights(row, i);
      }
    }
  };
  const vash::linear::Source source = view.source();
  vash::linear::TileTasks(source, view.genes(), design.ncol())
      .run(vash::r_execution(threads), [&](vash::Index /*task*/) { return copy; });
  return Rcpp::List::create(Rcpp::Named("values") = values, Rcpp::Named("weights") = weights);
}

// The log-likelihood, `observed`, `expected` and any information in one vector, so that blocks
// can be added.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_sample_scores(const Rcpp::List& block, const Rcpp::NumericMatrix& design,
                                       const Rcpp::NumericVector& sample_weights,
                                       bool with_information, int threads) {
  if (sample_weights.size() != design.nrow()) Rcpp::stop("each sample must have a weight");
  vash::BlockView view(block, design);
  const vash::weights::SampleScores scores =
      vash::weights::sample_scores(view.source(), view.basis(), vash::to_vector(sample_weights),
                                   view.genes(), with_information, vash::r_execution(threads));
  std::vector<double> all{scores.log_likelihood};
  const auto append = [&](const auto& part) {
    all.insert(all.end(), part.data(), part.data() + part.size());
  };
  append(scores.observed);
  append(scores.expected);
  append(scores.information);
  return vash::to_r(all);
}
