#include "lemma/genes.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <unordered_map>

#include "numeric/special.h"

namespace vash::lemma {
namespace {

/// A variance whose posterior is narrower than this, a spread of 0.1%, counts as known.
constexpr double kKnownShape = 1e6;
/// Within these limits no product of squares overflows.
constexpr double kLeastScale = 1e-40;
constexpr double kMostScale = 1e120;
/// Up to this many genes all represent themselves.
constexpr double kFewGenes = 600;

Lattice make_lattice(double shape, Index contrasts) {
  if (shape > kKnownShape) return {kInfinity, 0, 0, 0, 0, 0, 0};
  // The likelihood can raise the shape by half a unit a contrast. The rule's error is about
  // 2 |Gamma(sharpest + 2 pi i / step)| / Gamma(sharpest), which this step holds near 1e-6.
  const double added = 0.5 * static_cast<double>(contrasts);
  const double sharpest = shape + added;
  const double step = 2 * kPi / std::sqrt(29 * sharpest + 90);

  // Newton's method for exp(x) - 1 - x = drop, where the sharpest integrand becomes negligible.
  const double drop = kNegligible / sharpest;
  double top = std::log1p(drop + std::sqrt(2 * drop));
  top -= (std::expm1(top) - top - drop) / std::expm1(top);
  top += std::log(sharpest / shape) - 0.5 * step;

  const double log_shape = std::log(shape);
  const double normaliser = log_gamma(shape);
  return {shape,
          step,
          std::exp(step),
          top,
          std::exp(top),
          std::log(step) + shape * (log_shape - 1) - normaliser,
          log_gamma(sharpest) - normaliser - added * log_shape};
}

void read_variances(const Observations& from, const Execution& execution, Genes& genes) {
  std::unordered_map<double, Index> lattice_of;
  genes.parts_per_gene = from.shape.cols();
  genes.parts.reserve(from.shape.size());
  genes.typical_variance.resize(genes.size());
  for (Index gene = 0; gene < genes.size(); ++gene) {
    if (gene % 4096 == 0) execution.check_interrupt();
    double precision = 0;
    for (Index k = 0; k < genes.parts_per_gene; ++k) {
      const auto [entry, is_new] =
          lattice_of.try_emplace(from.shape(gene, k), static_cast<Index>(genes.lattices.size()));
      if (is_new) genes.lattices.push_back(make_lattice(entry->first, genes.contrasts()));
      const double variance = std::clamp(from.variance(gene, k), kLeastScale, kMostScale);
      genes.parts.push_back({std::log(from.weight(gene, k)), variance, entry->second});
      precision += from.weight(gene, k) / variance;
    }
    genes.typical_variance[gene] = 1 / precision;
  }
}

/// Makes a symmetric matrix diagonal by Jacobi's rotations, and returns its eigenvectors.
Matrix diagonalise(Matrix& matrix) {
  const Index size = matrix.rows();
  Matrix axes = Matrix::Identity(size, size);
  bool rotated = true;
  for (int sweep = 0; sweep < 50 && rotated; ++sweep) {
    rotated = false;
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j < i; ++j) {
        if (!(std::abs(matrix(i, j)) > 1e-14 * std::sqrt(matrix(i, i) * matrix(j, j)))) continue;
        rotated = true;
        const double angle = 0.5 * std::atan(2 * matrix(i, j) / (matrix(i, i) - matrix(j, j)));
        const auto rotate = [cosine = std::cos(angle), sine = std::sin(angle)](double& x,
                                                                               double& y) {
          const double first = cosine * x + sine * y;
          y = cosine * y - sine * x;
          x = first;
        };
        for (Index k = 0; k < size; ++k) rotate(matrix(k, i), matrix(k, j));
        for (Index k = 0; k < size; ++k) rotate(matrix(i, k), matrix(j, k));
        for (Index k = 0; k < size; ++k) rotate(axes(k, i), axes(k, j));
      }
    }
  }
  return axes;
}

/// Replaces a symmetric matrix V by W V W'.
void whiten(const MatrixView& whitening, Matrix& matrix) {
  const Index size = matrix.rows();
  for (int side = 0; side < 2; ++side) {
    Matrix transposed = Matrix::Zero(size, size);
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j < size; ++j) {
        for (Index k = 0; k < size; ++k) transposed(j, i) += whitening(i, k) * matrix(k, j);
      }
    }
    matrix.swap(transposed);
  }
}

void find_axes(const Observations& from, const Execution& execution, Genes& genes) {
  const Index size = genes.contrasts();
  genes.axes.resize(size * size, genes.size());
  genes.unscaled.resize(size, genes.size());
  parallel_ranges(genes.size(), kBlockSize, execution, [&](Index, Range range) {
    Matrix covariance(size, size);
    Matrix axes;
    for (Index gene = range.begin; gene < range.end(); ++gene) {
      bool is_new = gene == range.begin;
      for (Index i = 0; i < size * size && !is_new; ++i) {
        is_new = from.covariance(gene, i) != from.covariance(gene - 1, i);
      }
      if (is_new) {
        for (Index i = 0; i < size * size; ++i) covariance(i) = from.covariance(gene, i);
        whiten(from.whitening, covariance);
        axes = diagonalise(covariance);
      }
      std::copy_n(axes.data(), size * size, &genes.axes(0, gene));
      for (Index j = 0; j < size; ++j) genes.unscaled(j, gene) = covariance(j, j);
    }
  });
}

Genes subset(const Genes& genes, const std::vector<Index>& kept, const std::vector<double>& count) {
  const auto size = static_cast<Index>(kept.size());
  const auto columns = [&](const Matrix& all) {
    Matrix some(all.rows(), size);
    for (Index i = 0; i < size && all.size() > 0; ++i) some.col(i) = all.col(kept[i]);
    return some;
  };
  Genes result{columns(genes.difference),
               columns(genes.unscaled),
               columns(genes.axes),
               Vector(size),
               Vector(size),
               genes.parts_per_gene,
               {},
               genes.lattices};
  for (Index i = 0; i < size; ++i) {
    result.count[i] = count[i];
    result.typical_variance[i] = genes.typical_variance[kept[i]];
    const auto first = genes.parts.begin() + kept[i] * genes.parts_per_gene;
    result.parts.insert(result.parts.end(), first, first + genes.parts_per_gene);
  }
  return result;
}

/// A gene's place on a grid of unit cells. The cells widen with z, as the densities' tails do.
struct Place {
  double z;
  double error;
  Index cell;
};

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

Genes representatives(const Genes& genes, double cells_per_z, double cells_per_log_variance) {
  const bool few = genes.count.sum() <= kFewGenes;
  std::unordered_map<std::int64_t, Index> cell_of;
  std::vector<Place> places(genes.size());
  std::vector<Place> sums;
  std::vector<double> count;
  for (Index gene = 0; gene < genes.size(); ++gene) {
    if (genes.count[gene] == 0) continue;
    const double z = 3 * cells_per_z * std::asinh(genes.z_score(gene) / 3);
    const double error = cells_per_log_variance * std::log(genes.error_variance(gene));
    const std::int64_t key = few ? gene : 65536 * std::llrint(z) + std::llrint(error);
    const auto [entry, is_new] = cell_of.try_emplace(key, static_cast<Index>(sums.size()));
    if (is_new) {
      sums.push_back({0, 0, entry->second});
      count.push_back(0);
    }
    places[gene] = {z, error, entry->second};
    sums[entry->second].z += z;
    sums[entry->second].error += error;
    ++count[entry->second];
  }

  // A cell is represented by the gene whose error is nearest to the cell's mean. The small offset
  // keeps rounding from deciding between the two genes of a pair.
  std::vector<Index> kept(sums.size());
  std::vector<double> nearest(sums.size(), kInfinity);
  for (Index gene = 0; gene < genes.size(); ++gene) {
    if (genes.count[gene] == 0) continue;
    const auto [z, error, cell] = places[gene];
    const double distance = std::abs(error - sums[cell].error / count[cell] + 1e-6) +
                            1e-3 * std::abs(z - sums[cell].z / count[cell] + 1e-6);
    if (distance < nearest[cell]) {
      nearest[cell] = distance;
      kept[cell] = gene;
    }
  }

  // It is moved to the cell's mean z.
  Genes result = subset(genes, kept, count);
  for (Index cell = 0; cell < result.size(); ++cell) {
    const double z = 3 * std::sinh(sums[cell].z / count[cell] / (3 * cells_per_z));
    const double own = result.z_score(cell);
    if (std::abs(own) > 1e-100) result.difference.col(cell) *= z / own;
  }
  return result;
}

}  // namespace vash::lemma
