// What the bindings share: the step from R's objects to the core's.
#pragma once

#include <Rcpp/Lightest>
#include <string>

#include "numeric/parallel.h"
#include "numeric/types.h"
#include "variance/model.h"

namespace vash {

/// Runs on `threads` threads, and stops when the user interrupts.
Execution r_execution(int threads);

// The views point into R's memory, so the R object must outlive them. Take it as an argument of
// the exported function: a temporary that Rcpp has coerced from integers would be freed too soon.

inline PerGene per_gene(const Rcpp::NumericVector& values) {
  return {values.begin(), values.size()};
}

inline PerGene per_gene_column(const Rcpp::NumericMatrix& values, int column) {
  return {values.begin() + static_cast<Index>(column) * values.nrow(), values.nrow()};
}

inline MatrixView matrix_view(const Rcpp::NumericMatrix& values) {
  return {values.begin(), values.nrow(), values.ncol()};
}

inline Vector to_vector(const Rcpp::NumericVector& values) {
  return Eigen::Map<const Vector>(values.begin(), values.size());
}

template <class Values>
Rcpp::NumericVector to_r(const Values& values) {
  return {values.data(), values.data() + values.size()};
}

/// Adds a matrix to `list`, for the core to fill.
inline MatrixOutput add_matrix(Rcpp::List& list, const std::string& name, Index rows,
                               Index columns) {
  Rcpp::NumericMatrix values(Rcpp::no_init(static_cast<int>(rows), static_cast<int>(columns)));
  list.push_back(values, name);
  return {values.begin(), rows, columns};
}

inline double* add_vector(Rcpp::List& list, const std::string& name, Index size) {
  Rcpp::NumericVector values(Rcpp::no_init(size));
  list.push_back(values, name);
  return values.begin();
}

/// A field of a list that holds one double, or one for each of the genes.
PerGene field_view(const Rcpp::List& list, const std::string& name, Index genes);

/// From the list that observed_variances() makes in R: `sd`, `df` and `trend`, all doubles.
Variances variances_view(const Rcpp::List& variances);

/// From and to a list of `pi`, `alpha` and `beta`.
Mixture to_mixture(const Rcpp::List& prior);
Rcpp::List to_r(const Mixture& mixture);

}  // namespace vash
