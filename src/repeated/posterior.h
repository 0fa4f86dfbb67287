// The prior of the correlations, and each gene's posterior for its correlation and its variance.
//
// The variance is exp(offset) times a part that is independent of the correlation in the prior,
// where the offset depends on the correlation alone. The likelihood of a correlation is REML with
// that part integrated out: the likelihood under a flat prior for its logarithm, times the density
// that its prior gives to the log of its estimate at this correlation.
#pragma once

#include "numeric/parallel.h"
#include "variance/model.h"

namespace vash::repeated {

/// The results of profile_correlations(), with one row per gene.
struct ProfileView {
  MatrixView log_s2;
  MatrixView log_likelihood;
  PerGene df;
  /// 1 for a gene whose residuals inform the correlation. Any other has 0, and keeps the prior.
  PerGene informative;
};

/// Where each informative gene's posterior moments go, for its log variance y and a function x of
/// its correlation.
struct JointMoments {
  double* mean_y;
  double* variance_y;
  double* mean_x;
  double* variance_x;
  double* covariance;
};

struct CorrelationPrior {
  Vector weights;
  Vector genes;  ///< How many real genes each weight stands for, beyond what keeps it positive.
};

/// The prior of the correlations, given a flat prior for the log variances.
CorrelationPrior fit_by_reml(const ProfileView& profiles, const Vector& x,
                             const JointMoments& output, const Execution& execution);

struct VariancePrior {
  Mixture mixture;  ///< Of the independent part, over the trend.
  PerGene trend;
  Vector offsets;  ///< One for each correlation.
  /// For a gene that is not informative, the root of that part's estimate at every correlation.
  PerGene plain_sd;
};

/// Where the posteriors go, with one row per gene. For the first three, see PosteriorView.
struct PosteriorOutput {
  MatrixOutput weights;
  MatrixOutput log_means;
  double* log_variance;
  double* sd;  ///< The moderated root of the independent part.
};

/// Returns the prior weights of the correlations, which are sought from `start`.
Vector fit_posteriors(const ProfileView& profiles, const VariancePrior& prior, const Vector& start,
                      const PosteriorOutput& output, const Execution& execution);

}  // namespace vash::repeated
