// The sums of products that a gene's likelihood needs, whatever its variances are.
//
// Let U hold the crossed columns of Z, the fixed effects and the values. Eliminating a block i
// takes B_i' H B_i from U'U, where B_i = Z_i'U_i and H = (G^-1 + Z_i'Z_i)^-1. Blocks with the same
// Z_i'Z_i share H, so the products of their B_i are added up once, by the entry of H that they
// multiply. The likelihood then costs the same for any number of such blocks.
//
// The design is replaced by its orthonormal basis, and the values by their ordinary residuals.
// Then neither a large mean nor an ill-scaled design causes any cancellation.
#pragma once

#include <memory>
#include <vector>

#include "linear/qr.h"
#include "mixed/structure.h"

namespace vash::mixed {

/// Blocks that have the same terms and the same Z_i'Z_i.
struct BlockClass {
  const SampleBlock* example;
  std::vector<double> products;  ///< Z_i'Z_i, packed.
  double count = 0;
  std::vector<Index> crossed;  ///< The crossed columns that any of them touches, rising.
};

/// The classes, given which samples are observed.
struct Layout {
  Layout(const Structure& structure, const Array& weights);

  /// The length of GeneSums::between, for a design of this rank.
  Index between_size(Index rank) const;

  std::vector<BlockClass> classes;
  std::vector<Index> class_of;  ///< For each block.
  /// For each block, where its crossed columns are among those of its class.
  std::vector<std::vector<Index>> positions;
};

struct GeneSums {
  std::shared_ptr<const Layout> layout;
  Index rank = 0;  ///< Of the design, at the observed samples.
  double df = 0;
  std::vector<double> whole;  ///< U'U, packed.
  /// For each class and each pair of its columns of U, the multiplier of each packed entry of H.
  std::vector<double> between;
};

/// Makes the sums of one gene after another. Each thread needs its own.
class SumMaker {
 public:
  /// The arguments must outlive this object. `complete` is the layout with no sample missing.
  SumMaker(const Structure& structure, const MatrixView& design,
           std::shared_ptr<const Layout> complete);

  /// A missing value has a weight of zero.
  void make(const Array& values, const Array& weights, GeneSums& sums);

  /// The factorised design, and Q'y, of the last gene.
  const linear::OrderedQr& qr() const { return qr_; }
  const Vector& effects() const { return effects_; }

 private:
  void set_weights(const Array& weights);
  void add_block(std::size_t index, double* between, GeneSums& sums);

  const Structure& structure_;
  const MatrixView& design_;
  std::shared_ptr<const Layout> complete_;
  std::shared_ptr<const Layout> layout_;
  linear::OrderedQr qr_;
  Array weights_;
  Vector root_weights_;
  Vector effects_;
  Matrix fixed_;  ///< A column for each sample: its row of the basis, and then its residual.
  Matrix own_;    ///< B_i, for the columns of U that the block touches.
  std::vector<Index> place_;   ///< Where those are among the columns of its class.
  std::vector<Index> starts_;  ///< Of each class, in `between`.
};

}  // namespace vash::mixed
