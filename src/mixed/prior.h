// The prior of the genes' variances: a mixture of a few components, whose means follow covariates.
// It is fitted by EM with SQUAREM, and components are split in two for as long as that pays.
#pragma once

#include <functional>
#include <vector>

#include "mixed/posterior.h"
#include "numeric/parallel.h"

namespace vash::mixed {

struct Prior {
  /// The first is broad, and only its weight is fitted. It keeps a gene that is unlike those that
  /// the prior was fitted to from being pulled in among them.
  std::vector<Component> components;
  Matrix slopes;  ///< Of each component's mean, with a column for each covariate.
};

/// The genes that the prior is fitted to, with one row for each.
struct Training {
  MatrixView values;
  MatrixView weights;
  MatrixView covariates;
};

struct PriorFit {
  Prior prior;
  int steps;
  bool converged;
};

/// `log_variance` is the typical gene's, from ordinary least squares. progress(share) is called on
/// the calling thread after each step.
PriorFit fit_prior(const Structure& structure, const MatrixView& design, const Training& genes,
                   double log_variance, const std::function<void(double)>& progress,
                   const Execution& execution);

/// Turns the log evidence of some posteriors into their weights, and returns the log of their sum.
double weigh(const std::vector<Posterior>& posteriors, Array& weights);

}  // namespace vash::mixed
