// A gene's posterior under one component of the prior.
//
// In a component, the parameters of the random terms are normal. Given those, the residual variance
// is an inverse gamma, so it is integrated out exactly. What is left is approximated by the normal
// distribution over which the log posterior has no slope, and the curvature of that normal itself
// (Opper and Archambeau 2009). Newton steps on a stencil find it.
#pragma once

#include <array>

#include "mixed/stencil.h"

namespace vash::mixed {

/// A component as the joint moments of the parameters and, last, the log residual variance.
struct Component {
  double weight;
  Vector mean;
  Matrix covariance;
};

/// The same in the form that its density needs.
struct ComponentDensity {
  explicit ComponentDensity(const Component& component);

  double log_weight;  ///< With the constants of the normal and of the inverse gamma.
  SmallVector mean;
  SmallMatrix root;
  SmallMatrix whitening;  ///< Its inverse.
  SmallMatrix precision;
  double shape;
  double log_rate;    ///< At `mean`.
  SmallVector slope;  ///< Of the log rate, on the parameters.
};

struct Posterior {
  Normal parameters;
  double log_evidence;  ///< With the component's weight, and up to a constant of the gene.
  SmallVector mean;     ///< Of the parameters and the log residual variance.
  SmallMatrix covariance;
  bool converged;
};

/// Each thread needs its own.
class PosteriorFinder {
 public:
  /// `structure` must outlive this object.
  explicit PosteriorFinder(const Structure& structure);

  /// Chooses the gene, or null for one without information, and the component. The gene's
  /// covariates move the component's mean by `shift`. The arguments must outlive their use.
  void set(const GeneSums* sums, const ComponentDensity& component, const SmallVector& shift);

  /// The component for this gene.
  Normal prior() const { return {centre_, component_->root}; }

  /// Steps from `start` until one is under `tolerance` standard deviations, and takes that too.
  Posterior find(const Normal& start, double tolerance);

  /// Evaluates the stencil's points from `first` on, and returns the log posterior there.
  Lane evaluate(const Normal& normal, Index first);
  /// At those points: the parameters, and the posterior mean of the log residual variance.
  const Lane* parameters() const { return parameters_.data(); }
  const Lane& log_variance_mean() const { return log_variance_mean_; }
  /// Its posterior variance, which is the same at all points.
  double log_variance_variance() const { return constants_->trigamma; }

  Likelihood& likelihood() { return likelihood_; }
  const Stencil& stencil() const { return stencil_; }

 private:
  /// Special functions of the posterior shape, which are slow and seldom change.
  struct ShapeConstants {
    double shape = 0;
    double log_gamma = 0;
    double digamma = 0;
    double trigamma = 0;
  };

  Likelihood likelihood_;
  Stencil stencil_;
  std::array<ShapeConstants, 8> remembered_;
  std::size_t oldest_ = 0;
  const ShapeConstants* constants_ = nullptr;
  const GeneSums* sums_ = nullptr;
  const ComponentDensity* component_ = nullptr;
  SmallVector centre_;
  double log_rate_ = 0;
  std::array<Lane, kMostParameters> parameters_;
  Lane log_variance_mean_;
  Array log_densities_;
  Array log_variance_means_;
};

/// A start for find() where little is known: the same centre, with a stencil that is not too wide.
Normal narrowed(Normal normal);

/// A start for the posterior under the prior `to`, from the one that was `found` under `from`.
Normal change_prior(const Normal& found, const Normal& from, const Normal& to);

}  // namespace vash::mixed
