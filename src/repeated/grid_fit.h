// One gene's generalised least-squares fit, at every correlation r of a grid.
//
// Times the square roots of their weights, the n values of a subject have the covariance
// V = (1 - r) I + r 11', over the gene's variance. So (1 - r) V^-1 = I - share P, where P takes
// the subject's mean and share = n r / (1 + (n - 1) r). Only the subjects' sums are needed, and
// subjects of one size can be added up before the grid is visited.
//
// The design is replaced by its orthonormal basis Q, and the values by their ordinary residuals.
// Then neither a large mean nor an ill-scaled design causes any cancellation.
#pragma once

#include <vector>

#include "linear/qr.h"
#include "numeric/types.h"

namespace vash::repeated {

struct Model {
  MatrixView design;           ///< Samples by coefficients.
  MatrixView contrasts;        ///< Coefficients by contrasts.
  std::vector<Index> subject;  ///< Of each sample, counted from 0.
  Array correlations;
};

/// One row for each correlation.
using GridTable = Eigen::ArrayXXd;

/// The Cholesky factors L of several small matrices, found side by side.
class StackedCholesky {
 public:
  StackedCholesky(Index count, Index largest_size);

  /// Where the caller writes entry (i, j), j <= i, of all the matrices, before factorise().
  GridTable::ColXpr entry(Index i, Index j) { return entries_.col(i * (i + 1) / 2 + j); }
  void factorise(Index size);
  /// Replaces each row of `x`, from the column `first` on, by L^-1 times it.
  void solve(GridTable& x, Index first = 0);
  Array log_determinants();

 private:
  Index size_ = 0;
  GridTable entries_;  ///< After factorise() the diagonal holds reciprocals.
};

/// One object serves any number of genes, and those with the same weights need only set_values().
/// Each thread needs its own.
class GridFit {
 public:
  /// The model must outlive this object.
  explicit GridFit(const Model& model);

  /// A missing value has a weight of zero.
  void set_weights(const double* weights);
  /// The values must be finite.
  void set_values(const double* values);

  double df() const { return df_; }
  /// log |V| + log |Q' V^-1 Q|, which REML charges for each correlation.
  const Array& log_determinants() const { return log_determinants_; }
  /// The residual sums of squares.
  const Array& squares() const { return squares_; }

  /// The contrast's unscaled standard error at a correlation of zero, or NaN if it is not
  /// estimable. It is the unit of the next two.
  double unit(Index contrast) const { return units_[contrast]; }
  GridTable::ConstColXpr unscaled_variances(Index contrast) const {
    return unscaled_variances_.col(contrast);
  }
  /// Writes how far each estimate lies from the one at a correlation of zero, and returns that.
  double estimate(Index contrast, Array& shifts) const;

  /// Writes the G, with columns of length 1, for which G'G is the correlation of the contrasts
  /// when the coefficients have the weighted mean of their precision matrices over the grid.
  void correlation_factor(const Array& weights, MatrixOutput factor);

 private:
  /// The subjects that have one number of observed values.
  struct SizeClass {
    Index size;
    Range subjects;
  };

  void sort_subjects(const double* weights);
  void add_by_subject(const double* values, Index column);
  /// The sum of squares or products between the subjects of a class, for two columns of `sums_`.
  double between(const SizeClass& group, Index i, Index j) const;
  void factorise();
  void project_contrasts();

  const Model& model_;
  Index response_;         ///< The column of `sums_` for the residuals, after those of Q.
  GridTable shares_;       ///< One column for each size of subject, from 0.
  GridTable log_volumes_;  ///< log |V|, likewise.
  Array inverse_within_;   ///< 1 / (1 - r).
  linear::OrderedQr qr_;
  StackedCholesky cholesky_;  ///< Of (1 - r) Q' V^-1 Q.
  StackedCholesky mean_cholesky_;

  Array root_weights_;
  std::vector<Index> sizes_;        ///< Of each subject.
  std::vector<Index> subject_row_;  ///< Its row in `sums_`, which is sorted by size.
  std::vector<Index> next_row_;     ///< For each size.
  std::vector<SizeClass> classes_;
  Matrix sums_;
  Matrix between_;  ///< between() for the columns of Q: a triangle for each class.
  double df_ = 0;
  Array log_determinants_;

  Matrix directions_;  ///< Each contrast in the basis Q, with a length of 1.
  Vector units_;
  GridTable whitened_directions_;
  GridTable unscaled_variances_;
  GridTable mean_direction_;

  Vector effects_;
  GridTable whitened_residuals_;  ///< L^-1 (1 - r) Q' V^-1 times the residuals.
  Array squares_;
};

}  // namespace vash::repeated
