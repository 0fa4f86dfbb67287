#include "lemma/representatives.h"

#include <cmath>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "numeric/special.h"

namespace vash::lemma {
namespace {

/// Up to this many genes all represent themselves: a grid would have about as many cells.
constexpr double kFewGenes = 600;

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
               genes.rules};
  for (Index i = 0; i < size; ++i) {
    result.count[i] = count[i];
    result.typical_variance[i] = genes.typical_variance[kept[i]];
    const auto first = genes.parts.begin() + kept[i] * genes.parts_per_gene;
    result.parts.insert(result.parts.end(), first, first + genes.parts_per_gene);
  }
  return result;
}

/// A gene's place on a grid of unit cells. The scale 3 asinh(z / 3) is linear where the null genes
/// lie, and logarithmic beyond, where the densities vary slowly.
struct Place {
  double z;
  double error;
  Index cell;
};

}  // namespace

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
    // The variances are bounded, so their cells number far fewer than 65536.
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

  // A cell is represented by the gene whose error is nearest to the cell's mean; z only breaks
  // ties. The small offset keeps rounding from deciding between the two genes of a pair.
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
