#include "linear/qr.h"

#include <cmath>

#include "numeric/kernels.h"

namespace vash::linear {
namespace {

/// The vector kernels take this many values a step, and are slow on a remainder.
constexpr Index kRowMultiple = 8;
/// A column that shrinks below this share of its length has lost a digit of its orthogonality,
/// and is orthogonalised again. Twice is enough (Kahan and Parlett).
constexpr double kRepeatBelow = 0.1;
/// A generous bound on the relative rounding error of a column's coordinates.
constexpr double kRounding = 1e-12;

}  // namespace

OrderedQr::OrderedQr(Index rows, Index columns)
    : rows_(rows),
      basis_(Matrix::Zero((rows + kRowMultiple - 1) / kRowMultiple * kRowMultiple, columns + 1)),
      triangle_(columns, columns),
      uncertainty_(columns) {}

void OrderedQr::orthogonalise(double* vector, double* coordinates) const {
  const Kernels& kernel = kernels();
  for (Index k = 0; k < rank(); ++k) {
    const double* direction = &basis_(0, independent_[k]);
    const double coordinate = kernel.dot(direction, vector, basis_.rows());
    kernel.add_scaled(vector, -coordinate, direction, basis_.rows());
    coordinates[k] += coordinate;
  }
}

void OrderedQr::factorise(double tolerance, Index most_rank) {
  independent_.clear();
  dependent_.clear();
  triangle_.setZero();
  // A NaN in the last matrix will have spread to the padding.
  basis_.bottomRows(basis_.rows() - rows_).setZero();
  for (Index j = 0; j < triangle_.cols(); ++j) {
    auto vector = basis_.col(j);
    const auto length = [&] {
      // Squares overflow or vanish beyond about 1e150, where Eigen's slower norm rescales.
      const double plain = std::sqrt(dot(vector, vector));
      return plain > 1e-140 && plain < 1e140 ? plain : vector.stableNorm();
    };
    const double whole = length();
    orthogonalise(vector.data(), &triangle_(0, j));
    double left = j == 0 ? whole : length();
    if (left < kRepeatBelow * whole) {
      orthogonalise(vector.data(), &triangle_(0, j));
      left = length();
    }
    if (left > tolerance * whole && rank() < most_rank) {
      triangle_(rank(), j) = left;
      vector *= 1 / left;
      independent_.push_back(j);
    } else {
      uncertainty_[j] = kRounding * whole + 10 * left;
      dependent_.push_back(j);
    }
  }
}

double OrderedQr::project(Vector& effects) {
  auto y = basis_.col(triangle_.cols());
  y.tail(y.size() - rows_).setZero();
  effects.setZero(triangle_.cols());
  orthogonalise(y.data(), effects.data());
  return dot(y, y);
}

bool OrderedQr::solve_transposed(const double* c, double* g) const {
  const auto explained = [&](Index column, Index terms) {
    double sum = 0;
    for (Index k = 0; k < terms; ++k) sum += triangle_(k, column) * g[k];
    return sum;
  };
  for (Index k = 0; k < rank(); ++k) {
    const Index j = independent_[k];
    g[k] = (c[j] - explained(j, k)) / triangle_(k, j);
  }
  for (Index k = rank(); k < triangle_.cols(); ++k) g[k] = 0;
  if (dependent_.empty()) return true;

  // The dependent columns' equations must hold too. The test has no units, so it does not depend
  // on how the design is scaled.
  const double size = Eigen::Map<const Vector>(g, rank()).norm();
  for (const Index j : dependent_) {
    if (std::abs(c[j] - explained(j, rank())) > size * uncertainty_[j]) return false;
  }
  return true;
}

}  // namespace vash::linear
