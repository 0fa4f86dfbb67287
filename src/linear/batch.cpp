#include "linear/batch.h"

#include <algorithm>

#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash::linear {
namespace {

/// A pivot below this share of the largest diagonal entry is taken for the rounding error of zero.
constexpr double kLeastPivot = 1e-10;

/// sum_k a_k b_k for each gene, where the k-th terms are `a_step` and `b_step` columns apart.
Lane sum_products(const double* a, Index a_step, const double* b, Index b_step, Index terms) {
  Lane sum;
  kernels().sum_products(sum.data(), a, a_step * kTileSize, b, b_step * kTileSize, terms,
                         kTileSize);
  return sum;
}

/// result = sum_k factors[k] columns_k, over the columns from `first` on.
void combine(double* result, const double* factors, const Lanes& columns, Index first = 0) {
  kernels().combine(result, factors + first, columns.cols() - first,
                    columns.data() + first * kTileSize, kTileSize, kTileSize);
}

/// sum += factor * term.
void add_scaled(double* sum, double factor, const double* term) {
  kernels().add_scaled(sum, factor, term, kTileSize);
}

}  // namespace

BatchFit::BatchFit(const Basis& basis)
    : basis_(basis),
      size_(basis.size()),
      coefficients_(kTileSize, size_),
      residuals_(kTileSize, basis.columns.rows()),
      inverse_diagonal_(kTileSize, size_),
      step_(kTileSize, size_) {}

void BatchFit::coordinates_of(const Lanes& values, Lanes& result) const {
  result.setZero();
  for (Index i = 0; i < values.cols(); ++i) {
    add_scaled(&result(0, basis_.level[i]), basis_.entry[i], &values(0, i));
  }
  for (Index k = basis_.levels; k < size_; ++k) {
    combine(&result(0, k), &basis_.columns(0, k), values);
  }
}

void BatchFit::subtract_fitted(const Lanes& values) {
  for (Index i = 0; i < values.cols(); ++i) {
    combine(&residuals_(0, i), &basis_.rows(0, i), coefficients_, basis_.levels);
    add_scaled(&residuals_(0, i), basis_.entry[i], &coefficients_(0, basis_.level[i]));
  }
  residuals_ = values - residuals_;
}

void BatchFit::project(const Lanes& values) {
  coordinates_of(values, coefficients_);
  subtract_fitted(values);
}

void BatchFit::factorise(const Lanes& weights) {
  // Q'WQ goes into `lower_`, and its diagonal into `inverse_diagonal_`. L then replaces it.
  const Index levels = basis_.levels;
  Lanes& diagonal = inverse_diagonal_;
  diagonal.setZero();
  lower_.setZero(kTileSize, basis_.dense() * size_);
  for (Index sample = 0; sample < weights.cols(); ++sample) {
    const Index level = basis_.level[sample];
    const double entry = basis_.entry[sample];
    add_scaled(&diagonal(0, level), entry * entry, &weights(0, sample));
    for (Index i = levels; i < size_; ++i) {
      add_scaled(&lower_(0, at(i, level)), entry * basis_.rows(i, sample), &weights(0, sample));
    }
  }
  for (Index i = levels; i < size_; ++i) {
    for (Index j = levels; j <= i; ++j) {
      products_ = basis_.columns.col(i).cwiseProduct(basis_.columns.col(j));
      combine(j < i ? &lower_(0, at(i, j)) : &diagonal(0, i), products_.data(), weights);
    }
  }
  Lane largest = Lane::Zero();
  for (Index i = 0; i < size_; ++i) largest = largest.max(diagonal.col(i));

  rank_.setZero();
  conditioning_ = largest;
  for (Index i = 0; i < size_; ++i) {
    Lane pivot = diagonal.col(i);
    if (i >= levels) {
      const double* row = &lower_(0, at(i, 0));
      for (Index j = 0; j < i; ++j) {
        auto entry = lower_.col(at(i, j));
        if (j >= levels) entry -= sum_products(row, 1, &lower_(0, at(j, 0)), 1, j);
        entry *= inverse_diagonal_.col(j);
      }
      pivot -= sum_products(row, 1, row, 1, i);
    }
    const Lane usable = (pivot > kLeastPivot * largest).cast<double>();
    inverse_diagonal_.col(i) = usable / pivot.max(1e-300).sqrt();
    rank_ += usable;
    // A level with no samples is exactly zero, and leaves the rest as they are.
    if (i < levels) pivot = (pivot == 0).select(largest, pivot);
    conditioning_ = conditioning_.min(pivot);
  }
  conditioning_ /= largest;
}

void BatchFit::forward_substitute(Lanes& x) const {
  for (Index i = 0; i < size_; ++i) {
    if (i >= basis_.levels) x.col(i) -= sum_products(&lower_(0, at(i, 0)), 1, x.data(), 1, i);
    x.col(i) *= inverse_diagonal_.col(i);
  }
}

// The unweighted fit is taken out first, so that a large mean costs no digits.
void BatchFit::solve(const Lanes& values, const Lanes& weights) {
  project(values);
  factorise(weights);
  weighted_ = weights * residuals_;
  coordinates_of(weighted_, step_);
  forward_substitute(step_);
  for (Index i = size_ - 1; i >= 0; --i) {
    const Index next = std::max(i + 1, basis_.levels);
    if (next < size_) {
      step_.col(i) -=
          sum_products(&lower_(0, at(next, i)), size_, &step_(0, next), 1, size_ - next);
    }
    step_.col(i) *= inverse_diagonal_.col(i);
  }
  coefficients_ += step_;
  subtract_fitted(values);
}

Lane BatchFit::squares(const Lanes& weights) const {
  Lane sum = Lane::Zero();
  for (Index i = 0; i < weights.cols(); ++i) sum += weights.col(i) * residuals_.col(i).square();
  return sum;
}

Lane BatchFit::log_determinant() const {
  Lanes logs = (inverse_diagonal_ > 0).select(inverse_diagonal_, 1.0);
  log_in_place(logs);
  return -2 * logs.rowwise().sum();
}

Lane BatchFit::variance_of(const double* c, Lanes& factor) const {
  factor.resize(kTileSize, size_);
  for (Index k = 0; k < size_; ++k) factor.col(k).setConstant(c[k]);
  forward_substitute(factor);
  for (Index k = 0; k < basis_.levels; ++k) {
    if (c[k] != 0) factor.col(k) = (inverse_diagonal_.col(k) > 0).select(factor.col(k), kNaN);
  }
  return sum_products(factor.data(), 1, factor.data(), 1, size_);
}

Lane BatchFit::variance_at(Index sample, Lanes& factor) const {
  const Index level = basis_.level[sample];
  factor.col(0) = basis_.entry[sample] * inverse_diagonal_.col(level);
  for (Index k = 0; k < basis_.dense(); ++k) {
    const Index i = basis_.levels + k;
    const Lane known = sum_products(&lower_(0, at(i, basis_.levels)), 1, &factor(0, 1), 1, k);
    factor.col(k + 1) = inverse_diagonal_.col(i) *
                        (basis_.rows(i, sample) - known - lower_.col(at(i, level)) * factor.col(0));
  }
  return sum_products(factor.data(), 1, factor.data(), 1, basis_.dense() + 1);
}

}  // namespace vash::linear
