// A gene's restricted likelihood, and its generalised least squares, at several values of the
// parameters side by side.
#pragma once

#include <vector>

#include "mixed/sums.h"
#include "numeric/kernels.h"

namespace vash::mixed {

/// This many values share each pass through the loops, and fill the vector registers. The seven
/// points that two parameters need then take one pass.
constexpr Index kPoints = 8;

/// One number for each of those values.
using Lane = Eigen::Array<double, kPoints, 1>;

inline Lane lane_exp(Lane x) {
  exp_in_place(x);
  return x;
}

inline Lane lane_log(Lane x) {
  log_in_place(x);
  return x;
}

/// Beyond these log ratios a variance is as good as zero, or the residual one is lost in rounding.
constexpr double kLeastLogRatio = -30;
constexpr double kMostLogRatio = 20;

/// The factorisation L D L' of symmetric matrices, whose packed entries the caller writes.
class LaneCholesky {
 public:
  std::vector<Lane> entries;  ///< factorise() leaves L below the diagonal, and D on it.

  /// Returns the log determinant of the first `counted` rows and columns.
  Lane factorise(Index size, Index counted);
  /// Writes the packed inverse of the factorised matrix, and spoils L.
  void invert(Index size, std::vector<Lane>& inverse);
  const Lane& inverse_pivot(Index i) const { return inverse_pivots_[i]; }

 private:
  std::vector<Lane> inverse_pivots_;
  std::vector<Lane> row_;
};

/// Each thread needs its own.
class Likelihood {
 public:
  /// `structure` must outlive this object.
  explicit Likelihood(const Structure& structure);

  /// `parameters` has one entry for each of the structure's.
  void evaluate(const GeneSums& sums, const Lane* parameters);

  /// log |V| + log |Q' V^-1 Q|, which REML charges for the parameters.
  const Lane& log_determinant() const { return log_determinant_; }
  /// The residual sum of squares.
  const Lane& squares() const { return dense_.entries.back(); }

  struct Contrast {
    Lane shift;     ///< How far the estimate lies from that of ordinary least squares.
    Lane variance;  ///< Over the residual variance.
  };
  /// For the contrast with the weights `direction` on the basis Q. If `factor` is given, it gets
  /// the first point's vector whose products with those of other contrasts are their covariances.
  Contrast contrast(const double* direction, double* factor = nullptr);

 private:
  /// Sets a term's G^-1, and returns log |G|.
  Lane set_precision(std::size_t term, const Lane* parameters);
  /// Adds a term's G^-1 to a packed matrix, from the row `first` on.
  void add_precision(std::size_t term, Index first, std::vector<Lane>& matrix) const;
  /// Eliminates a class's blocks from the dense matrix. Returns the end of its sums.
  const double* eliminate(const BlockClass& kind, const double* between);

  const Structure& structure_;
  std::vector<double> levels_;                 ///< Of each term.
  std::vector<std::vector<Lane>> precisions_;  ///< Likewise.
  LaneCholesky small_;
  LaneCholesky dense_;
  std::vector<Lane> inverse_;
  std::vector<Index> columns_;
  Index rank_ = 0;
  Lane log_determinant_;
};

}  // namespace vash::mixed
