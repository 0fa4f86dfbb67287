#include "linear/batch.h"

#include "linear/model.h"
#include "linear/qr.h"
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

/// result = sum_k factors[k] columns_k.
void combine(double* result, const double* factors, const Lanes& columns) {
  kernels().combine(result, factors, columns.cols(), columns.data(), kTileSize, kTileSize);
}

}  // namespace

Basis::Basis(const MatrixView& design, const MatrixView& contrasts) {
  OrderedQr qr(design.rows(), design.cols());
  for (Index j = 0; j < design.cols(); ++j) qr.column(j) = design.col(j);
  qr.factorise(kRankTolerance, design.cols());
  columns.resize(design.rows(), qr.rank());
  for (Index k = 0; k < qr.rank(); ++k) columns.col(k) = qr.basis(k);
  rows = columns.transpose();
  coordinates.resize(design.cols(), contrasts.cols());
  for (Index j = 0; j < contrasts.cols(); ++j) {
    if (!qr.solve_transposed(contrasts.col(j).data(), &coordinates(0, j))) {
      coordinates.col(j).setConstant(kNaN);
    }
  }
}

BatchFit::BatchFit(const Basis& basis)
    : basis_(basis),
      size_(basis.columns.cols()),
      coefficients_(kTileSize, size_),
      residuals_(kTileSize, basis.columns.rows()),
      inverse_diagonal_(kTileSize, size_),
      step_(kTileSize, size_) {}

void BatchFit::subtract_fitted(const Lanes& values) {
  for (Index i = 0; i < values.cols(); ++i) {
    combine(&residuals_(0, i), basis_.rows.col(i).data(), coefficients_);
  }
  residuals_ = values - residuals_;
}

void BatchFit::project(const Lanes& values, const Matrix& loadings) {
  for (Index k = 0; k < size_; ++k) combine(&coefficients_(0, k), loadings.col(k).data(), values);
  subtract_fitted(values);
}

void BatchFit::factorise(const Lanes& weights) {
  lower_.resize(kTileSize, size_ * size_);
  Lane largest = Lane::Zero();
  for (Index i = 0; i < size_; ++i) {
    for (Index j = 0; j <= i; ++j) {
      products_ = basis_.columns.col(i).cwiseProduct(basis_.columns.col(j));
      combine(lower(i, j), products_.data(), weights);
    }
    largest = largest.max(lower_.col(i * size_ + i));
  }
  rank_.setZero();
  conditioning_ = largest;
  for (Index i = 0; i < size_; ++i) {
    for (Index j = 0; j < i; ++j) {
      auto entry = lower_.col(i * size_ + j);
      entry = (entry - sum_products(lower(i, 0), 1, lower(j, 0), 1, j)) * inverse_diagonal_.col(j);
    }
    const Lane pivot = lower_.col(i * size_ + i) - sum_products(lower(i, 0), 1, lower(i, 0), 1, i);
    const Lane usable = (pivot > kLeastPivot * largest).cast<double>();
    inverse_diagonal_.col(i) = usable / pivot.max(1e-300).sqrt();
    rank_ += usable;
    conditioning_ = conditioning_.min(pivot);
  }
  conditioning_ /= largest;
}

void BatchFit::forward_substitute(Lanes& x) const {
  for (Index i = 0; i < size_; ++i) {
    const Lane known = sum_products(&lower_(0, i * size_), 1, x.data(), 1, i);
    x.col(i) = (x.col(i) - known) * inverse_diagonal_.col(i);
  }
}

// The unweighted fit is taken out first, so that a large mean costs no digits.
void BatchFit::solve(const Lanes& values, const Lanes& weights) {
  project(values, basis_.columns);
  factorise(weights);
  weighted_ = weights * residuals_;
  for (Index k = 0; k < size_; ++k) combine(&step_(0, k), basis_.columns.col(k).data(), weighted_);
  forward_substitute(step_);
  for (Index i = size_ - 1; i >= 0; --i) {
    if (i + 1 < size_) {
      step_.col(i) -= sum_products(lower(i + 1, i), size_, &step_(0, i + 1), 1, size_ - i - 1);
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
  return sum_products(factor.data(), 1, factor.data(), 1, size_);
}

}  // namespace vash::linear
