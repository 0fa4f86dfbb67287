// A value for each contrast of one gene, on the stack. `Q` is 1 for one contrast, whose loops then
// vanish, or else kMostContrasts. Eigen's arrays would do the same, but take far longer to compile.
#pragma once

#include <algorithm>
#include <array>

#include "numeric/types.h"

namespace vash::lemma {

template <int Q>
class Small {
 public:
  Small() = default;
  explicit Small(Index size) : size_(size) {}
  Small(const double* from, Index size) : size_(size) {
    for (Index j = 0; j < this->size(); ++j) values_[j] = from[j];
  }

  Index size() const { return Q == 1 ? 1 : size_; }
  double operator[](Index j) const { return values_[j]; }
  double& operator[](Index j) { return values_[j]; }

  double sum() const {
    double total = values_[0];
    for (Index j = 1; j < size(); ++j) total += values_[j];
    return total;
  }

  /// this += factor * x.
  void add(double factor, const Small& x) {
    for (Index j = 0; j < size(); ++j) values_[j] += factor * x[j];
  }

 private:
  std::array<double, Q> values_{};
  Index size_ = 0;
};

/// A square matrix, zero at first.
template <int Q>
class Square {
 public:
  explicit Square(Index size) : size_(size) {
    std::fill_n(values_.begin(), this->size() * this->size(), 0.0);
  }

  Index size() const { return Q == 1 ? 1 : size_; }
  double operator()(Index i, Index j) const { return values_[j * size() + i]; }
  double& operator()(Index i, Index j) { return values_[j * size() + i]; }

  /// this += factor * x x'.
  void add_outer(double factor, const Small<Q>& x) {
    for (Index j = 0; j < size(); ++j) {
      for (Index i = 0; i < size(); ++i) (*this)(i, j) += factor * x[j] * x[i];
    }
  }

 private:
  std::array<double, static_cast<std::size_t>(Q) * Q> values_;
  Index size_;
};

}  // namespace vash::lemma
