// The array types of the core.
#pragma once

#include <Eigen/Core>

namespace vash {

using Index = Eigen::Index;
using Array = Eigen::ArrayXd;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

/// A column-major matrix in the caller's memory, to read or to fill.
using MatrixView = Eigen::Map<const Matrix>;
using MatrixOutput = Eigen::Map<Matrix>;

/// Where to write a column from `row` on. A copy of a view writes to the same memory.
inline double* column_at(MatrixOutput matrix, Index row, Index column) {
  return &matrix(row, column);
}

/// Genes are processed this many at a time, so that every temporary stays in the cache.
constexpr Index kBlockSize = 256;

/// One value for each gene of a block. It lives on the stack.
using Block = Eigen::Array<double, Eigen::Dynamic, 1, 0, kBlockSize, 1>;

/// The indices begin, ..., begin + size - 1.
struct Range {
  Index begin;
  Index size;
  Index end() const { return begin + size; }
};

/// A view of one value per gene, or of one value that all genes share.
class PerGene {
 public:
  PerGene(const double* values, Index size) : values_(values), shared_(size == 1) {}

  bool shared() const { return shared_; }
  double operator[](Index gene) const { return values_[shared_ ? 0 : gene]; }

  Block block(Range genes) const {
    if (shared_) return Block::Constant(genes.size, values_[0]);
    return Eigen::Map<const Array>(values_ + genes.begin, genes.size);
  }

 private:
  const double* values_;
  bool shared_;
};

}  // namespace vash
