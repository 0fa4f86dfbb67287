// Bindings for the weights: voom, and sample weights.
#include <algorithm>
#include <vector>

#include "block_bindings.h"
#include "numeric/missing.h"
#include "weights/samples.h"

namespace vash {
namespace {

/// A view that never copies. R wraps a large matrix whose names have been changed, and
/// Rcpp::NumericMatrix, which asks to write, would make R duplicate it.
MatrixView read_only_view(const Rcpp::RObject& matrix) {
  if (TYPEOF(matrix) != REALSXP || Rf_isMatrix(matrix) == FALSE) {
    Rcpp::stop("the data must be a matrix of doubles");
  }
  return {REAL_RO(matrix), Rf_nrows(matrix), Rf_ncols(matrix)};
}

/// The field `name` of a block: a matrix with one row or `rows`, and one column or `columns`.
MatrixView companion(const Rcpp::List& block, const char* name, Index rows, Index columns) {
  const MatrixView view = read_only_view(block[name]);
  if ((view.rows() != 1 && view.rows() != rows) || (view.cols() != 1 && view.cols() != columns)) {
    Rcpp::stop("`%s` does not match the data in size", name);
  }
  return view;
}

/// The field `name` of a block, with a value for each sample; or else ones.
Vector per_sample(const Rcpp::List& block, const char* name, Index samples) {
  if (!block.containsElementNamed(name)) return Vector::Ones(samples);
  return companion(block, name, 1, samples).transpose();
}

}  // namespace

BlockView::BlockView(const Rcpp::List& block, const Rcpp::NumericMatrix& design)
    : block_(block), design_(matrix_view(design)), rows_(Rf_nrows(block["values"])) {
  const Rcpp::RObject values = block["values"];
  const Index samples = design.nrow();
  if (Rf_ncols(values) != samples) Rcpp::stop("the design does not match the data in size");
  const MatrixView known = companion(block, "weights", rows_, samples);
  if (!block.containsElementNamed("log_libraries")) {
    logs_.emplace(linear::Data{read_only_view(values), known, Rcpp::as<bool>(block["by_gene"])});
    return;
  }
  using Values = decltype(weights::Counts::values);
  counts_.emplace(weights::Counts{
      TYPEOF(values) == INTSXP ? Values(weights::IntegerView(INTEGER_RO(values), rows_, samples))
                               : Values(read_only_view(values)),
      companion(block, "log_libraries", rows_, samples), known,
      per_sample(block, "first_sample_weights", samples)});
}

std::vector<Index> BlockView::genes() const {
  const Rcpp::LogicalVector kept = block_["kept"];
  std::vector<Index> genes;
  for (Index row = 0; row < rows_; ++row) {
    if (kept.size() != rows_ || kept[row] == TRUE) genes.push_back(row);
  }
  return genes;
}

const linear::Basis& BlockView::basis() {
  if (!basis_) basis_.emplace(design_, MatrixView(nullptr, design_.cols(), 0));
  return *basis_;
}

linear::Source BlockView::source() {
  if (counts_) {
    const Rcpp::List curve = block_["curve"];
    curve_.emplace(to_vector(curve["x"]), to_vector(curve["y"]));
  }
  return weights::with_sample_weights(
      counts_ ? weights::voom_source(*counts_, basis(), *curve_) : linear::stored_source(*logs_),
      per_sample(block_, "sample_weights", design_.rows()));
}

}  // namespace vash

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
  const std::vector<vash::Index> genes = view.genes();
  vash::linear::TileTasks(source, genes, design.ncol())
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
