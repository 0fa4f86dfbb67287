// Bindings for the totals, the filter and the normalisation of counts.
#include "block_bindings.h"
#include "weights/tmm.h"

namespace {

/// From the list that over_samples() makes in R.
vash::weights::CountColumns to_count_columns(const Rcpp::List& columns) {
  const Rcpp::RObject values = columns["values"];
  const vash::MatrixView lengths = vash::read_only_view(columns["lengths"]);
  const vash::Vector typical = vash::to_vector(columns["typical_lengths"]);
  vash::weights::CountColumns result{vash::count_view(values),
                                     vash::flagged_rows(columns["kept"], Rf_nrows(values)), lengths,
                                     typical};
  const bool fits = lengths.rows() == Rf_nrows(values) && lengths.cols() == Rf_ncols(values) &&
                    typical.size() == lengths.rows();
  if (lengths.size() > 0 && !fits) Rcpp::stop("the lengths do not match the counts in size");
  if (result.genes.empty()) Rcpp::stop("no gene is kept");
  return result;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List core_count_totals(const Rcpp::RObject& counts, int threads) {
  const vash::weights::CountTotals totals =
      vash::weights::count_totals(vash::count_view(counts), vash::r_execution(threads));
  return Rcpp::List::create(
      Rcpp::Named("samples") = vash::to_r(totals.samples),
      Rcpp::Named("genes") = vash::to_r(totals.genes),
      Rcpp::Named("range") = Rcpp::NumericVector{totals.smallest, totals.largest});
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_kept_totals(const Rcpp::RObject& counts, const Rcpp::LogicalVector& kept,
                                     int threads) {
  return vash::to_r(vash::weights::kept_totals(vash::count_view(counts),
                                               vash::flagged_rows(kept, Rf_nrows(counts)),
                                               vash::r_execution(threads)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_samples_reaching(const Rcpp::RObject& counts,
                                          const Rcpp::LogicalVector& kept,
                                          const Rcpp::NumericVector& scales, double cutoff,
                                          int threads) {
  const vash::weights::CountView view = vash::count_view(counts);
  if (scales.size() != Rf_ncols(counts)) Rcpp::stop("each sample must have a scale");
  return vash::to_r(
      vash::weights::samples_reaching(view, vash::flagged_rows(kept, Rf_nrows(counts)),
                                      vash::to_vector(scales), cutoff, vash::r_execution(threads)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_geometric_means(const Rcpp::RObject& factors, int threads) {
  return vash::to_r(
      vash::weights::geometric_means(vash::read_only_view(factors), vash::r_execution(threads)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_upper_quartiles(const Rcpp::List& columns, int threads) {
  return vash::to_r(
      vash::weights::upper_quartiles(to_count_columns(columns), vash::r_execution(threads)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_tmm_factors(const Rcpp::List& columns, const Rcpp::NumericVector& sizes,
                                     const Rcpp::NumericVector& reference, double reference_size,
                                     int threads) {
  const vash::weights::CountColumns counts = to_count_columns(columns);
  if (sizes.size() != counts.samples() ||
      static_cast<std::size_t>(reference.size()) != counts.genes.size()) {
    Rcpp::stop("the library sizes or the reference do not match the counts in size");
  }
  return vash::to_r(vash::weights::tmm_factors(counts, vash::to_vector(sizes),
                                               vash::to_vector(reference).array(), reference_size,
                                               vash::r_execution(threads)));
}
