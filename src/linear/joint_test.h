// The numerator of the F-test that several contrasts are all zero.
//
// For estimates b of unscaled covariance V and rank r, the mean square is b' V^- b / r. Over the
// gene's variance, that is the F statistic.
#pragma once

#include "linear/qr.h"
#include "numeric/parallel.h"
#include "numeric/types.h"

namespace vash::linear {

/// The mean square from a factor G of the covariance, V = G'G. Working on G loses half as many
/// digits as working on V. Each thread needs its own.
class JointTest {
 public:
  /// G is `rows` by `contrasts`. Its first `rank` columns are independent, and the rest follow.
  JointTest(Index rows, Index contrasts, Index rank);

  /// Where the caller writes a column of G, before factorise().
  Eigen::Map<Vector> factor(Index contrast) { return qr_.column(contrast); }
  void factorise();

  /// NaN if an estimate is not finite.
  double mean_square(const Vector& estimates);

 private:
  Index rank_;
  OrderedQr qr_;
  OrderedQr redundant_;  ///< Reconciles the estimates, if some contrasts follow from others.
  Vector inverse_errors_;
  Vector scores_;
};

/// Each gene's mean square. `factors` has one column per gene, or one for all, which holds G column
/// by column. `estimates` has one row per gene.
void exact_mean_squares(const MatrixView& factors, const MatrixView& estimates, Index rank,
                        double* result, const Execution& execution);

/// The same if all genes share the correlation of their estimates, as limma assumes. The
/// standardised estimates times `whitening` are uncorrelated.
void whitened_mean_squares(const MatrixView& estimates, const MatrixView& unscaled,
                           const MatrixView& whitening, double* result, const Execution& execution);

}  // namespace vash::linear
