#include "mixed/sums.h"

#include <algorithm>
#include <map>
#include <utility>

#include "linear/model.h"

namespace vash::mixed {
namespace {

std::vector<double> block_products(const SampleBlock& block, const SparseRows& z,
                                   const Array& weights) {
  std::vector<double> products(packed(block.size, 0));
  for (const Index sample : block.samples) {
    if (!(weights[sample] > 0)) continue;
    // A sample's columns rise with its terms, as those of its block do.
    for (Index a = 0; a < z.value.rows(); ++a) {
      for (Index b = 0; b <= a; ++b) {
        products[packed(z.column(a, sample), z.column(b, sample))] +=
            z.value(a, sample) * z.value(b, sample);
      }
    }
  }
  return products;
}

Index class_size(const BlockClass& kind, Index rank) {
  const Index columns = static_cast<Index>(kind.crossed.size()) + rank + 1;
  return packed(columns, 0) * static_cast<Index>(kind.products.size());
}

}  // namespace

Layout::Layout(const Structure& structure, const Array& weights) {
  std::map<std::pair<std::vector<Index>, std::vector<double>>, Index> known;
  for (const SampleBlock& block : structure.blocks) {
    const auto [entry, is_new] =
        known.try_emplace({block.terms, block_products(block, structure.nested, weights)},
                          static_cast<Index>(classes.size()));
    if (is_new) classes.push_back({&block, entry->first.second, 0, {}});
    BlockClass& kind = classes[entry->second];
    ++kind.count;
    kind.crossed.insert(kind.crossed.end(), block.crossed.begin(), block.crossed.end());
    class_of.push_back(entry->second);
  }
  for (BlockClass& kind : classes) sort_distinct(kind.crossed);
  positions.resize(class_of.size());
  for (std::size_t i = 0; i < class_of.size(); ++i) {
    for (const Index column : structure.blocks[i].crossed) {
      positions[i].push_back(position_in(classes[class_of[i]].crossed, column));
    }
  }
}

Index Layout::between_size(Index rank) const {
  Index size = 0;
  for (const BlockClass& kind : classes) size += class_size(kind, rank);
  return size;
}

SumMaker::SumMaker(const Structure& structure, const MatrixView& design,
                   std::shared_ptr<const Layout> complete)
    : structure_(structure),
      design_(design),
      complete_(std::move(complete)),
      qr_(design.rows(), design.cols()),
      weights_(Array::Constant(design.rows(), -1)) {
  Index rows = 0;
  Index columns = 0;
  for (const SampleBlock& block : structure.blocks) {
    rows = std::max(rows, block.size);
    columns = std::max(columns, static_cast<Index>(block.crossed.size()));
  }
  own_.resize(rows, columns + design.cols() + 1);
}

void SumMaker::set_weights(const Array& weights) {
  if ((weights == weights_).all()) return;
  const Index observed = (weights > 0).count();
  if (observed == weights.size()) {
    layout_ = complete_;
  } else if (!layout_ || ((weights > 0) != (weights_ > 0)).any()) {
    layout_ = std::make_shared<const Layout>(structure_, weights);
  }
  weights_ = weights;
  root_weights_ = weights.sqrt();
  for (Index j = 0; j < design_.cols(); ++j) {
    qr_.column(j) = design_.col(j).cwiseProduct(root_weights_);
  }
  qr_.factorise(linear::kRankTolerance, observed);
  fixed_.resize(qr_.rank() + 1, weights.size());
  for (Index k = 0; k < qr_.rank(); ++k) fixed_.row(k) = qr_.basis(k);
  starts_.assign(1, 0);
  for (const BlockClass& kind : layout_->classes) {
    starts_.push_back(starts_.back() + class_size(kind, qr_.rank()));
  }
}

void SumMaker::make(const Array& values, const Array& weights, GeneSums& sums) {
  set_weights(weights);
  qr_.response() = values.matrix().cwiseProduct(root_weights_);
  const double squares = qr_.project(effects_);
  fixed_.row(qr_.rank()) = qr_.response();

  sums.layout = layout_;
  sums.rank = qr_.rank();
  sums.df = static_cast<double>((weights > 0).count() - sums.rank);
  const Index last = structure_.crossed_size + sums.rank;
  sums.whole.assign(packed(last + 1, 0), 0);
  for (Index i = structure_.crossed_size; i < last; ++i) sums.whole[packed(i, i)] = 1;
  sums.whole.back() = squares;
  sums.between.assign(starts_.back(), 0);
  for (std::size_t i = 0; i < structure_.blocks.size(); ++i) {
    add_block(i, &sums.between[starts_[layout_->class_of[i]]], sums);
  }
}

void SumMaker::add_block(std::size_t index, double* between, GeneSums& sums) {
  const SampleBlock& block = structure_.blocks[index];
  const SparseRows& nested = structure_.nested;
  const SparseRows& crossed = structure_.crossed;
  const auto touched = static_cast<Index>(block.crossed.size());
  const Index fixed = fixed_.rows();
  own_.leftCols(touched + fixed).setZero();
  for (const Index i : block.samples) {
    if (!(weights_[i] > 0)) continue;
    for (Index a = 0; a < nested.value.rows(); ++a) {
      const Index row = nested.column(a, i);
      const double z = nested.value(a, i);
      for (Index k = 0; k < crossed.value.rows(); ++k) {
        own_(row, crossed.column(k, i)) += z * crossed.value(k, i);
      }
      for (Index k = 0; k < fixed; ++k) own_(row, touched + k) += z * fixed_(k, i);
    }
    for (Index a = 0; a < crossed.value.rows(); ++a) {
      const Index column = block.crossed[crossed.column(a, i)];
      const double z = crossed.value(a, i);
      for (Index b = 0; b <= a; ++b) {
        sums.whole[packed(column, block.crossed[crossed.column(b, i)])] += z * crossed.value(b, i);
      }
      for (Index k = 0; k < fixed; ++k) {
        sums.whole[packed(structure_.crossed_size + k, column)] += z * fixed_(k, i);
      }
    }
  }

  place_ = layout_->positions[index];
  const BlockClass& kind = layout_->classes[layout_->class_of[index]];
  for (Index k = 0; k < fixed; ++k) place_.push_back(static_cast<Index>(kind.crossed.size()) + k);
  const Index pairs = packed(block.size, 0);
  for (Index i = 0; i < touched + fixed; ++i) {
    for (Index j = 0; j <= i; ++j) {
      double* entry = between + pairs * packed(place_[i], place_[j]);
      for (Index a = 0; a < block.size; ++a) {
        for (Index b = 0; b < a; ++b) *entry++ += own_(a, i) * own_(b, j) + own_(b, i) * own_(a, j);
        *entry++ += own_(a, i) * own_(a, j);
      }
    }
  }
}

}  // namespace vash::mixed
