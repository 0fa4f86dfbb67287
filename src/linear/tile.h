// Genes are read and fitted a tile at a time, so that the vector kernels run along the genes.
#pragma once

#include <functional>
#include <vector>

#include "numeric/parallel.h"
#include "numeric/types.h"

namespace vash::linear {

/// One step of the widest kernel's loop. A tile of a thousand samples still fits in the cache.
constexpr Index kTileSize = 32;

/// One value for each gene of a tile.
using Lane = Eigen::Array<double, kTileSize, 1>;
/// One row for each gene of a tile.
using Lanes = Eigen::Array<double, kTileSize, Eigen::Dynamic>;

/// A missing value is 0 and has the weight 0. Rows beyond `size` repeat the last gene.
struct Tile {
  explicit Tile(Index samples) : values(kTileSize, samples), weights(kTileSize, samples) {}

  const Index* genes = nullptr;
  Index size = 0;
  Lanes values;
  Lanes weights;
  Lane average;         ///< Of the finite values, without weights.
  double infinite = 0;  ///< How many values were.
  /// Empty, or 0 for the values that say nothing about the variance, and 1 for the others.
  Lanes informative;

  Index gene(Index row) const { return genes[row < size ? row : size - 1]; }
};

/// Fills in a tile whose `genes` and `size` are set. Each thread needs its own.
using Reader = std::function<void(Tile&)>;

/// Where values and weights come from: memory, or a calculation.
struct Source {
  Index samples;
  std::function<Reader()> new_reader;
};

/// A value is missing if it is not finite, or if its weight is not positive and finite.
struct Data {
  MatrixView values;  ///< Genes by samples.
  /// Genes by samples. One row serves all genes, and one column all samples.
  MatrixView weights;
  bool weights_by_gene;  ///< True even if there happens to be just one gene.

  double weight(Index gene, Index sample) const {
    return weights(weights.rows() > 1 ? gene : 0, weights.cols() > 1 ? sample : 0);
  }
};

/// `data` must outlive the source.
Source stored_source(const Data& data);

/// Copies a tile's rows of a matrix, in which one row serves all genes and one column all samples.
template <class Values>
void gather(const Values& from, const Tile& tile, Lanes& to) {
  for (Index sample = 0; sample < to.cols(); ++sample) {
    const auto* column = &from.coeffRef(0, from.cols() > 1 ? sample : 0);
    if (from.rows() == 1) {
      to.col(sample).setConstant(column[0]);
      continue;
    }
    for (Index row = 0; row < kTileSize; ++row) to(row, sample) = column[tile.gene(row)];
    // The processor cannot foresee reads from so many columns, so the next tile is asked for.
    // It spans about as many rows as this one, of which a filter may have left out most.
    const Index last = tile.gene(kTileSize);
    const Index span = std::min(last - tile.genes[0] + 2, 8 * kTileSize);
    constexpr Index kPerCacheLine = 64 / sizeof(*column);
    for (Index gene = last; gene < std::min(last + span, from.rows()); gene += kPerCacheLine) {
      __builtin_prefetch(column + gene, 0, 2);
    }
  }
}

/// Gives the values that are not finite, and the weights that cannot be used, their zeros.
void set_missing_aside(Tile& tile);

/// How a list of genes is cut into tasks for the threads, whatever their number.
class TileTasks {
 public:
  /// The arguments must outlive this object. A design has `coefficients` columns.
  TileTasks(const Source& source, const std::vector<Index>& genes, Index coefficients);

  Index count() const { return task_count(static_cast<Index>(genes_.size()), task_size_); }

  /// What a task does with each tile, whose first gene is at `position` in the list.
  using Visit = std::function<void(Tile& tile, Index position)>;
  /// Calls start(task) for each task, and then its result for each of the task's tiles.
  void run(const Execution& execution, const std::function<Visit(Index task)>& start) const;

 private:
  const Source& source_;
  const std::vector<Index>& genes_;
  Index operations_;  ///< Roughly, for one gene.
  Index task_size_;
};

}  // namespace vash::linear
