#include "lemma/genes.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "numeric/log_gamma_rule.h"
#include "numeric/special.h"

namespace vash::lemma {
namespace {

/// A variance whose posterior is narrower than this, a spread of 0.1%, counts as known.
constexpr double kKnownShape = 1e6;
/// Within these limits no product of squares overflows.
constexpr double kLeastScale = 1e-40;
constexpr double kMostScale = 1e120;

Quadrature make_quadrature(double shape, Index contrasts) {
  if (shape > kKnownShape) return {kInfinity, 0, 0, 0, 0, 0, 0};
  // The likelihood can raise the shape by half a unit for each contrast.
  const double added = 0.5 * static_cast<double>(contrasts);
  const double sharpest = shape + added;
  const double step = log_gamma_rule::step(sharpest);

  // One Newton step on exp(x) - 1 - x = fall tightens the bound, and saves a point.
  double top = log_gamma_rule::extent_above(sharpest);
  top -= (std::expm1(top) - top - log_gamma_rule::kDepth / sharpest) / std::expm1(top);
  top += std::log(sharpest / shape) - 0.5 * step;

  const double log_constant = std::log(step) + log_gamma_rule::log_peak(shape);
  const double log_t_constant = log_gamma(sharpest) - log_gamma(shape) - added * std::log(shape);
  return {shape, step, std::exp(step), top, std::exp(top), log_constant, log_t_constant};
}

void read_variances(const Observations& from, const Execution& execution, Genes& genes) {
  std::unordered_map<double, Index> rule_of;
  genes.parts_per_gene = from.shape.cols();
  genes.parts.reserve(from.shape.size());
  genes.typical_variance.resize(genes.size());
  for (Index gene = 0; gene < genes.size(); ++gene) {
    if (gene % 4096 == 0) execution.check_interrupt();
    double precision = 0;
    for (Index k = 0; k < genes.parts_per_gene; ++k) {
      const auto [entry, is_new] =
          rule_of.try_emplace(from.shape(gene, k), static_cast<Index>(genes.rules.size()));
      if (is_new) genes.rules.push_back(make_quadrature(entry->first, genes.contrasts()));
      const double variance = std::clamp(from.variance(gene, k), kLeastScale, kMostScale);
      genes.parts.push_back({std::log(from.weight(gene, k)), variance, entry->second});
      precision += from.weight(gene, k) / variance;
    }
    genes.typical_variance[gene] = 1 / precision;
  }
}

/// The eigenvectors of each gene's covariance. Neighbouring genes often share it.
void find_axes(const Observations& from, const Execution& execution, Genes& genes) {
  const Index size = genes.contrasts();
  genes.axes.resize(size * size, genes.size());
  genes.unscaled.resize(size, genes.size());
  parallel_ranges(genes.size(), kBlockSize, execution, [&](Index /*task*/, Range range) {
    Eigen::SelfAdjointEigenSolver<Matrix> solver(size);
    for (Index gene = range.begin; gene < range.end(); ++gene) {
      if (gene == range.begin || from.covariance.row(gene) != from.covariance.row(gene - 1)) {
        const Vector entries = from.covariance.row(gene);
        solver.compute(from.whitening * MatrixView(entries.data(), size, size) *
                       from.whitening.transpose());
      }
      MatrixOutput(&genes.axes(0, gene), size, size) = solver.eigenvectors();
      genes.unscaled.col(gene) = solver.eigenvalues();
    }
  });
}

}  // namespace

double Genes::z_score(Index gene) const {
  const double length = contrasts() == 1 ? difference(0, gene) : difference.col(gene).norm();
  return length / std::sqrt(error_variance(gene));
}

Genes prepare_genes(const Observations& observations, const Execution& execution) {
  Genes genes;
  genes.difference = observations.difference.transpose();
  genes.count.resize(genes.size());
  for (Index gene = 0; gene < genes.size(); ++gene) genes.count[gene] = observations.count[gene];
  read_variances(observations, execution, genes);
  if (genes.contrasts() == 1) {
    genes.unscaled = observations.covariance.transpose();
  } else {
    find_axes(observations, execution, genes);
  }
  genes.unscaled = genes.unscaled.cwiseMax(kLeastScale).cwiseMin(kMostScale);
  return genes;
}

}  // namespace vash::lemma
