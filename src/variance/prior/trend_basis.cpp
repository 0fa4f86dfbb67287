#include "variance/prior/trend_basis.h"

#include <algorithm>
#include <cmath>

#include "numeric/kernels.h"
#include "numeric/spline.h"

namespace vash {
namespace {

/// A term fitted to fewer genes would follow their noise.
constexpr double kLeastGenes = 10;

/// A curve has one term for 10 genes, and gains one with each fivefold increase, so that ever more
/// genes support each term. Five terms, from 6,250 genes, allow a hump and a plateau.
Index term_count(double genes) {
  if (genes < kLeastGenes) return 0;
  return std::min<Index>(1 + static_cast<Index>(std::log(genes / kLeastGenes) / std::log(5.0)), 5);
}

/// Centres the columns and makes them orthonormal over the rows where `mask` is 1. Those that are
/// constant or depend on earlier ones are dropped.
void standardise(Matrix& columns, const Array& mask, const Execution& execution) {
  const double rows = mask.sum();
  Array masked(mask.size());
  Index kept = 0;
  for (Index j = 0; j < columns.cols(); ++j) {
    auto column = columns.col(kept);
    if (kept < j) column = columns.col(j);
    masked = column.array() * mask;
    const double size = std::sqrt(dot(masked, masked) / rows);
    column.array() -= masked.sum() / rows;
    for (Index i = 0; i < kept; ++i) {
      execution.check_interrupt();
      masked = column.array() * mask;
      column -= dot(masked, columns.col(i)) / rows * columns.col(i);
    }
    masked = column.array() * mask;
    const double sd = std::sqrt(dot(masked, masked) / rows);
    if (!(sd > 1e-10 * size)) continue;
    column /= sd;
    ++kept;
  }
  columns.conservativeResize(Eigen::NoChange, kept);
}

/// Several covariates share the terms: each gets as many as for `share` times as many genes.
Matrix covariate_columns(const Covariate& covariate, const std::vector<bool>& fitted, double share,
                         const Execution& execution) {
  const Index genes = covariate.values.rows();
  std::vector<bool> known(genes);
  Array mask(genes);
  double lacking = 0;
  for (Index gene = 0; gene < genes; ++gene) {
    known[gene] = fitted[gene] && covariate.is_known(gene);
    mask[gene] = known[gene] ? 1 : 0;
    lacking += fitted[gene] && !known[gene] ? 1 : 0;
  }
  const double count = mask.sum();
  const Index terms = term_count(share * count);
  if (terms == 0) return {genes, 0};
  Matrix columns = covariate.smooth
                       ? spline_basis({covariate.values.data(), genes}, known, terms, execution)
                       : Matrix(covariate.values.array().isFinite().select(covariate.values, 0));
  standardise(columns, mask, execution);
  for (Index gene = 0; gene < genes; ++gene) {
    if (!covariate.is_known(gene)) columns.row(gene).setZero();
  }
  // Restore a variance of 1 over all fitted genes, and add a standardised indicator of missingness.
  if (lacking > 0) columns *= std::sqrt(1 + lacking / count);
  if (lacking < kLeastGenes) return columns;

  const double root_odds = std::sqrt(count / lacking);
  columns.conservativeResize(Eigen::NoChange, columns.cols() + 1);
  for (Index gene = 0; gene < genes; ++gene) {
    columns(gene, columns.cols() - 1) = covariate.is_known(gene) ? -1 / root_odds : root_odds;
  }
  return columns;
}

}  // namespace

TrendBasis trend_basis(const std::vector<Covariate>& covariates, const std::vector<bool>& fitted,
                       const Execution& execution) {
  TrendBasis basis;
  for (const Covariate& covariate : covariates) {
    const double share = 1 / static_cast<double>(covariates.size());
    Matrix columns = covariate_columns(covariate, fitted, share, execution);
    const Range range{basis.columns.cols(), columns.cols()};
    basis.of_covariate.push_back(range);
    if (range.begin == 0) {
      basis.columns = std::move(columns);
    } else {
      basis.columns.conservativeResize(Eigen::NoChange, range.end());
      basis.columns.rightCols(range.size) = columns;
    }
  }
  return basis;
}

}  // namespace vash
