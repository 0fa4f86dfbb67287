#include "weights/zeros.h"

#include <algorithm>
#include <vector>

#include "numeric/kernels.h"

namespace vash::weights {
namespace {

/// Q is orthonormal, so its products are at most 1, and smaller ones than this are rounding error.
constexpr double kNegligible = 1e-9;
/// Each Newton step lowers the log of a fitted count that tends to zero by about 1, and the others
/// settle in a few. So after this many steps, those that have fallen by over half as much are zero.
constexpr int kSteps = 20;

/// The logs of the fitted counts at the zeros, when they may move along the columns of `free`.
Array fitted_logs(const Matrix& free) {
  linear::OrderedQr qr(free.rows(), free.cols());
  Vector effects;
  Array logs = Array::Zero(free.rows());
  for (int step = 0; step < kSteps; ++step) {
    Vector root_weights = 0.5 * logs.max(-1.0 * kSteps);
    exp_in_place(root_weights);
    for (Index j = 0; j < free.cols(); ++j) qr.column(j) = free.col(j).cwiseProduct(root_weights);
    qr.factorise(1e-9, free.cols());
    qr.response() = root_weights;
    qr.project(effects);
    logs -= 1 - qr.response().array() / root_weights.array();
  }
  return logs;
}

}  // namespace

FittedZeros::FittedZeros(const linear::Basis& basis)
    : basis_(basis),
      leverages_(basis.columns.rowwise().squaredNorm()),
      qr_(basis.rows.rows(), basis.rows.rows()) {}

std::vector<Index> FittedZeros::find(const std::vector<Index>& zeros) {
  const auto count = static_cast<Index>(zeros.size());
  Matrix free(count, basis_.rows.rows());
  for (Index k = 0; k < count; ++k) {
    qr_.response() = basis_.rows.col(zeros[k]);
    qr_.project(effects_);
    free.row(k) = (qr_.response().array().abs() > 1e-7).select(qr_.response(), 0.0);
  }
  // In a design of factors, one direction nearly always lowers every zero that can move at all.
  const Vector direction = free.colwise().sum();
  const Array falls = free.lazyProduct(direction);
  const Array moves = free.rowwise().squaredNorm();
  const Array logs = (falls > 1e-6 || moves == 0).all()
                         ? Array((moves > 0).cast<double>() * -kSteps)
                         : fitted_logs(free);
  std::vector<Index> found;
  for (Index k = 0; k < count; ++k) {
    if (logs[k] < -0.5 * kSteps) found.push_back(zeros[k]);
  }
  return found;
}

void FittedZeros::mark(linear::Tile& tile) {
  tile.informative.resize(linear::kTileSize, 0);
  if (tile.values.minCoeff() > 0) return;
  const Index size = basis_.rows.rows();
  std::vector<Index> zeros;
  std::vector<Index> absent;
  for (Index row = 0; row < tile.size; ++row) {
    zeros.clear();
    absent.clear();
    double leverage = 0;
    for (Index i = 0; i < tile.values.cols(); ++i) {
      if (tile.values(row, i) > 0 && tile.weights(row, i) > 0) continue;
      absent.push_back(i);
      leverage += leverages_[i];
      if (tile.weights(row, i) > 0) zeros.push_back(i);
    }
    // Samples can hold a direction of the design by themselves only if their leverages sum to 1.
    if (zeros.empty() || leverage < 1 - kNegligible) continue;

    gram_.setIdentity(size, size);
    for (const Index i : absent) {
      for (Index j = 0; j < size; ++j) gram_.col(j) -= basis_.rows(j, i) * basis_.rows.col(i);
    }
    for (Index j = 0; j < size; ++j) {
      qr_.column(j) = gram_.col(j) * (gram_(j, j) > kNegligible ? 1 : 0);
    }
    qr_.factorise(1e-6, size);
    if (qr_.rank() == size) continue;
    for (const Index i : find(zeros)) {
      if (tile.informative.size() == 0)
        tile.informative.setOnes(linear::kTileSize, leverages_.size());
      tile.informative(row, i) = 0;
    }
  }
}

}  // namespace vash::weights
