#include "mixed/posterior.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash::mixed {
namespace {

/// Far from its peak the likelihood of a log variance is nearly straight, so Newton's step would be
/// endless. None may multiply a variance by more than exp(2).
constexpr double kLongestStep = 2;
/// The stencil misleads if it is far wider than the posterior. So it starts with at most this
/// standard deviation, at most doubles in a step, and does not widen while the peak is far off.
constexpr double kFirstWidth = 0.6;
/// The mean of a skewed posterior lies a little below its peak. A step that loses more log density
/// than this, for each parameter, has overshot.
constexpr double kMostLoss = 3;
/// Nearly all genes take under five steps. From then on steps are shortened, which ends any cycle.
constexpr int kFullSteps = 6;
constexpr int kMostSteps = 200;
/// Where the likelihood is convex, a posterior is still given this share of the prior's precision.
constexpr double kLeastPrecision = 0.1;

/// Adds the least multiple of the `prior` precision that makes a `curvature` safely positive. It is
/// found closely, since a jump between two multiples would keep the steps from settling.
void make_concave(const SmallMatrix& prior, SmallMatrix& curvature) {
  const auto is_enough = [&](double added) {
    return cholesky(curvature + (added - kLeastPrecision) * prior).has_value();
  };
  if (is_enough(0)) return;
  double low = 0;
  double high = kLeastPrecision;
  for (int doubling = 0; doubling < 60 && !is_enough(high); ++doubling) high *= 2;
  for (int halving = 0; halving < 12; ++halving) {
    const double middle = (low + high) / 2;
    (is_enough(middle) ? high : low) = middle;
  }
  curvature += high * prior;
}

/// The next root in the present one's units: the `share` of the way to a positive `curvature`, and
/// in no direction over `most` times as wide.
SmallMatrix next_root(const SmallMatrix& curvature, double share, double most) {
  const SmallMatrix identity = SmallMatrix::Identity(curvature.rows(), curvature.rows());
  SmallMatrix precision = share * curvature + (1 - share) * identity;
  if (!cholesky(precision - identity / (most * most))) precision += identity / (most * most);
  return cholesky(inverse_from(cholesky(precision).value_or(identity))).value_or(identity);
}

}  // namespace

Normal narrowed(Normal normal) {
  normal.root *= std::min(kFirstWidth / normal.root.rowwise().norm().maxCoeff(), 1.0);
  return normal;
}

ComponentDensity::ComponentDensity(const Component& component) {
  const Index size = component.mean.size() - 1;
  const SmallMatrix whole = cholesky(component.covariance).value();
  mean = component.mean.head(size);
  root = whole.topLeftCorner(size, size);
  whitening = invert_lower(root);
  precision = inverse_from(root);
  slope = whitening.transpose().lazyProduct(whole.row(size).head(size).transpose());
  // The inverse gamma whose logarithm has the mean and the variance that are left.
  shape = inverse_trigamma(whole(size, size) * whole(size, size));
  log_rate = component.mean[size] + digamma(shape);
  log_weight = std::log(component.weight) - root.diagonal().array().log().sum() - log_gamma(shape);
}

PosteriorFinder::PosteriorFinder(const Structure& structure)
    : likelihood_(structure),
      stencil_(structure.parameters),
      log_densities_(stencil_.size()),
      log_variance_means_(stencil_.size()) {}

void PosteriorFinder::set(const GeneSums* sums, const ComponentDensity& component,
                          const SmallVector& shift) {
  sums_ = sums;
  component_ = &component;
  centre_ = component.mean + shift.head(component.mean.size());
  log_rate_ = component.log_rate + shift[component.mean.size()];
  const double shape = component.shape + (sums == nullptr ? 0 : sums->df / 2);
  auto known = std::find_if(remembered_.begin(), remembered_.end(),
                            [&](const ShapeConstants& one) { return one.shape == shape; });
  if (known == remembered_.end()) {
    known = remembered_.begin() + static_cast<Index>(oldest_++ % remembered_.size());
    *known = {shape, log_gamma(shape), digamma(shape), trigamma(shape)};
  }
  constants_ = &*known;
}

Lane PosteriorFinder::evaluate(const Normal& normal, Index first) {
  stencil_.place(normal, first, parameters_.data());
  Lane log_density = Lane::Constant(component_->log_weight + constants_->log_gamma);
  Lane log_rate = Lane::Constant(log_rate_);
  for (Index i = 0; i < centre_.size(); ++i) {
    Lane white = Lane::Zero();
    for (Index j = 0; j <= i; ++j) {
      white += component_->whitening(i, j) * (parameters_[j] - centre_[j]);
    }
    log_density -= white.square() / 2;
    log_rate += component_->slope[i] * (parameters_[i] - centre_[i]);
  }
  Lane log_posterior_rate = log_rate;
  if (sums_ != nullptr) {
    likelihood_.evaluate(*sums_, parameters_.data());
    log_density -= likelihood_.log_determinant() / 2;
    exp_in_place(log_posterior_rate);
    log_posterior_rate += likelihood_.squares() / 2;
    log_in_place(log_posterior_rate);
  }
  log_variance_mean_ = log_posterior_rate - constants_->digamma;
  return log_density + component_->shape * log_rate - constants_->shape * log_posterior_rate;
}

Posterior PosteriorFinder::find(const Normal& start, double tolerance) {
  const Index size = centre_.size();
  Posterior result;
  result.parameters = start;
  Normal& now = result.parameters;
  Normal highest = start;
  double most_density = -kInfinity;
  for (int step = 0;; ++step) {
    for (Index first = 0; first < stencil_.size(); first += kPoints) {
      log_densities_.segment<kPoints>(first) = evaluate(now, first);
      log_variance_means_.segment<kPoints>(first) = log_variance_mean_;
    }
    if (log_densities_[0] > most_density) {
      most_density = log_densities_[0];
      highest = now;
    } else if (most_density - log_densities_[0] > kMostLoss * static_cast<double>(size) &&
               step < kMostSteps) {
      highest.root /= 2;
      now = {(now.mean + highest.mean) / 2, highest.root};
      continue;
    }
    // All of this is in the standard units u of the present normal.
    const SmallVector slope = stencil_.summarise(log_densities_.data()).slope;
    SmallMatrix curvature = -stencil_.hessian(log_densities_.data());
    const SmallMatrix white = component_->whitening.lazyProduct(now.root);
    make_concave(white.transpose().lazyProduct(white), curvature);
    const std::optional<SmallMatrix> factor = cholesky(curvature);
    // Only a likelihood that overflows has no curvature. Such a gene stays where it started.
    const bool sound = factor && slope.allFinite();
    const SmallMatrix spread = sound ? inverse_from(*factor) : SmallMatrix::Identity(size, size);
    SmallVector move = sound ? SmallVector(spread.lazyProduct(slope)) : SmallVector::Zero(size);
    const double gain = sound ? move.dot(slope) / 2 : 0;
    const double change = (spread - SmallMatrix::Identity(size, size)).cwiseAbs().maxCoeff();
    result.converged = sound && 2 * gain < tolerance * tolerance && change < 2 * tolerance;
    const bool last = result.converged || !sound || step == kMostSteps;

    const double share = last || step < kFullSteps ? 1 : std::max(kFullSteps / (2.0 * step), 0.04);
    const double length = now.root.lazyProduct(move).cwiseAbs().maxCoeff();
    move *= share * std::min(kLongestStep / length, 1.0);
    const SmallMatrix root = next_root(sound ? curvature : spread, share, gain > 2 ? 1 : 2);
    now.mean += now.root.lazyProduct(move);
    now.root = now.root.lazyProduct(root).eval();
    if (!last) continue;

    const Summary variance = stencil_.summarise(log_variance_means_.data());
    const SmallVector loading = root.transpose().lazyProduct(variance.slope);
    result.log_evidence =
        log_densities_[0] + (result.converged ? gain : 0) + std::log(now.root.diagonal().prod());
    result.mean.resize(size + 1);
    result.mean << now.mean, variance.mean + variance.slope.dot(move);
    result.covariance.resize(size + 1, size + 1);
    result.covariance.topLeftCorner(size, size) = now.root.lazyProduct(now.root.transpose());
    result.covariance.col(size).head(size) = now.root.lazyProduct(loading);
    result.covariance.row(size).head(size) = result.covariance.col(size).head(size);
    result.covariance(size, size) =
        loading.squaredNorm() + variance.bend_variance + constants_->trigamma;
    return result;
  }
}

// The posterior over its prior is a normal approximation to the likelihood.
Normal change_prior(const Normal& found, const Normal& from, const Normal& to) {
  const SmallMatrix old_prior = inverse_from(from.root);
  const SmallMatrix new_prior = inverse_from(to.root);
  const std::optional<SmallMatrix> factor =
      cholesky(inverse_from(found.root) - old_prior + new_prior);
  if (!factor) return to;
  const SmallMatrix covariance = inverse_from(*factor);
  const SmallVector pull =
      new_prior.lazyProduct(to.mean - found.mean) - old_prior.lazyProduct(from.mean - found.mean);
  return {found.mean + covariance.lazyProduct(pull), cholesky(covariance).value_or(to.root)};
}

}  // namespace vash::mixed
