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

// The log values and weights of a block's kept genes. With `for_variances`, a value that says
// nothing about the variance has no weight.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_weighted_values(const Rcpp::List& block, const Rcpp::NumericMatrix& design,
                                bool for_variances, int threads) {
  vash::BlockView view(block, design);
  const auto genes = static_cast<vash::Index>(view.genes().size());
  Rcpp::List result;
  vash::MatrixOutput values = vash::add_matrix(result, "values", genes, design.nrow());
  vash::MatrixOutput weights = vash::add_matrix(result, "weights", genes, design.nrow());
  const auto copy = [&](vash::linear::Tile& tile, vash::Index position) {
    if (for_variances && tile.informative.size() > 0) tile.weights *= tile.informative;
    values.middleRows(position, tile.size) = tile.values.topRows(tile.size);
    weights.middleRows(position, tile.size) = tile.weights.topRows(tile.size);
  };
  const vash::linear::Source source = view.source();
  vash::linear::TileTasks(source, view.genes(), design.ncol())
      .run(vash::r_execution(threads), [&](vash::Index /*task*/) { return copy; });
  return result;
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
