#include "block_bindings.h"

#include "weights/samples.h"

namespace vash {
namespace {

/// The field `name` of a block: a matrix with one row or `rows`, and one column or `columns`.
MatrixView companion(const Rcpp::List& block, const char* name, Index rows, Index columns) {
  const MatrixView view = read_only_view(block[name]);
  if ((view.rows() != 1 && view.rows() != rows) || (view.cols() != 1 && view.cols() != columns)) {
    Rcpp::stop("`%s` does not match the data in size", name);
  }
  return view;
}

/// The field `name` of a list, with a value for each sample; or else ones.
Vector per_sample(const Rcpp::List& list, const char* name, Index samples) {
  if (!list.containsElementNamed(name)) return Vector::Ones(samples);
  Vector values = to_vector(list[name]);
  if (values.size() != samples) Rcpp::stop("`%s` must have a value for each sample", name);
  return values;
}

weights::Curve to_curve(const Rcpp::List& curve) {
  const Vector x = to_vector(curve["x"]);
  const Vector y = to_vector(curve["y"]);
  if (x.size() == 0 || x.size() != y.size()) Rcpp::stop("a curve needs pairs of numbers");
  return {x, y};
}

/// From the list that shallow_samples() makes in R, if the block has one.
std::optional<weights::ShallowSamples> to_shallow(const Rcpp::List& block, Index samples) {
  if (!block.containsElementNamed("shallow")) return std::nullopt;
  const Rcpp::List shallow = block["shallow"];
  return weights::ShallowSamples{per_sample(shallow, "log_shares", samples),
                                 per_sample(shallow, "shifts", samples), to_curve(shallow["bias"])};
}

}  // namespace

MatrixView read_only_view(const Rcpp::RObject& matrix) {
  if (TYPEOF(matrix) != REALSXP || Rf_isMatrix(matrix) == FALSE) {
    Rcpp::stop("the data must be a matrix of doubles");
  }
  return {REAL_RO(matrix), Rf_nrows(matrix), Rf_ncols(matrix)};
}

weights::CountView count_view(const Rcpp::RObject& matrix) {
  if (Rf_isMatrix(matrix) == FALSE || Rf_xlength(matrix) == 0) Rcpp::stop("there are no counts");
  if (TYPEOF(matrix) != INTSXP) return read_only_view(matrix);
  return weights::IntegerView(INTEGER_RO(matrix), Rf_nrows(matrix), Rf_ncols(matrix));
}

std::vector<Index> flagged_rows(const Rcpp::LogicalVector& flags, Index rows) {
  if (flags.size() != rows) Rcpp::stop("there must be a flag for each gene");
  const int* flag = flags.begin();
  std::vector<Index> flagged;
  for (Index row = 0; row < rows; ++row) {
    if (flag[row] == TRUE) flagged.push_back(row);
  }
  return flagged;
}

BlockView::BlockView(const Rcpp::List& block, const Rcpp::NumericMatrix& design)
    : block_(block),
      design_(matrix_view(design)),
      rows_(Rf_nrows(block["values"])),
      genes_(flagged_rows(block["kept"], rows_)) {
  const Rcpp::RObject values = block["values"];
  const Index samples = design.nrow();
  if (Rf_ncols(values) != samples) Rcpp::stop("the design does not match the data in size");
  const MatrixView known = companion(block, "weights", rows_, samples);
  if (!block.containsElementNamed("library_sizes")) {
    logs_.emplace(linear::Data{read_only_view(values), known, Rcpp::as<bool>(block["by_gene"])});
    return;
  }
  counts_.emplace(weights::Counts{
      count_view(values), per_sample(block, "library_sizes", samples),
      block.containsElementNamed("lengths") ? companion(block, "lengths", rows_, samples)
                                            : MatrixView(nullptr, 0, 0),
      to_shallow(block, samples), known, per_sample(block, "first_sample_weights", samples)});
}

void BlockView::fill_filtered(const Rcpp::List& results, double value) const {
  if (static_cast<Index>(genes_.size()) == rows_) return;
  const Rcpp::LogicalVector flags = block_["kept"];
  const int* kept = flags.begin();
  for (Rcpp::NumericVector field : results) {
    for (double* column = field.begin(); column + rows_ <= field.end(); column += rows_) {
      for (Index row = 0; row < rows_; ++row) column[row] = kept[row] == TRUE ? column[row] : value;
    }
  }
}

const linear::Basis& BlockView::basis() {
  if (!basis_) basis_.emplace(design_, MatrixView(nullptr, design_.cols(), 0));
  return *basis_;
}

linear::Source BlockView::source() {
  if (counts_) curve_.emplace(to_curve(block_["curve"]));
  return weights::with_sample_weights(
      counts_ ? weights::voom_source(*counts_, basis(), *curve_) : linear::stored_source(*logs_),
      per_sample(block_, "sample_weights", design_.rows()));
}

}  // namespace vash
