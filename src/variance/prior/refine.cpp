#include "variance/prior/refine.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "numeric/kernels.h"
#include "numeric/log_beta.h"
#include "numeric/newton.h"

namespace vash {
namespace {

/// A mixture as a vector: K log weights, K spreads, then one log mode or K log locations.
///
/// The spread is log(1 / (shape - floor) + noise), about the log variance of log(s2hat). The
/// likelihood is nearly quadratic in it, even where the shape tends to infinity. The weights are
/// not normalised: the objective subtracts n times their sum, which makes that 1 at a maximum.
class MixtureObjective {
 public:
  MixtureObjective(const Sample& sample, Family family, Index components, Penalty penalty)
      : sample_(sample), family_(family), components_(components), penalty_(penalty) {}

  Index size() const { return location_index(components_ - 1) + 1; }

  Vector parameters(const Mixture& mixture) const {
    Vector x(size());
    for (Index k = components_ - 1; k >= 0; --k) {
      x[k] = std::log(mixture[k].weight);
      x[components_ + k] = spread(mixture[k].shape - shape_floor(family_));
      x[location_index(k)] = std::log(location_of(family_, mixture[k]));
    }
    return x;
  }

  Mixture mixture(const Vector& x) const {
    Mixture result;
    for (Index k = 0; k < components_; ++k) {
      const double excess = 1 / (std::exp(x[components_ + k]) - sample_.noise());
      result.push_back(component_at(family_, std::exp(x[k]), shape_floor(family_) + excess,
                                    std::exp(x[location_index(k)])));
    }
    return result;
  }

  NewtonOptions bounds(const std::optional<double>& mode) const {
    // exp(680) is still a finite double, and a thousandth of a gene is as good as no weight.
    NewtonOptions options{Vector::Constant(size(), -680), Vector::Constant(size(), 680)};
    options.lower.head(components_).setConstant(std::log(1e-3 / sample_.genes()));
    options.lower.segment(components_, components_).setConstant(spread(kMostShape));
    options.upper.segment(components_, components_).setConstant(spread(kLeastShape));
    if (mode) options.lower[size() - 1] = options.upper[size() - 1] = std::log(*mode);
    return options;
  }

  Quadratic operator()(const Vector& x) const {
    const Mixture current = mixture(x);
    Quadratic total{sample_.genes(), Vector::Zero(size()), Matrix::Zero(size(), size())};
    for (const NodeBlock& block : sample_.blocks()) add_block(block, current, total);
    for (Index k = 0; k < components_; ++k) {
      const double expected = sample_.genes() * current[k].weight;
      total.value -= expected;
      total.gradient[k] -= expected;
      total.curvature(k, k) += expected;
      add_penalty(current[k], k, total);
    }
    for (Index j = 0; j < size(); ++j) {
      for (Index i = 0; i < j; ++i) total.curvature(i, j) = total.curvature(j, i);
    }
    return total;
  }

 private:
  double spread(double excess) const { return std::log(1 / excess + sample_.noise()); }
  Index location_index(Index k) const {
    return 2 * components_ + (family_ == Family::kNone ? k : 0);
  }

  /// How the spread moves a component.
  struct Slopes {
    double shape;     ///< The shape's derivative.
    double log_rate;  ///< That of log(rate).
    double second;    ///< The shape's second derivative over its first.
  };

  Slopes slopes(double shape) const {
    const double excess = shape - shape_floor(family_);
    const double slope = -excess * (1 + sample_.noise() * excess);
    return {slope, slope / (shape + shape_offset(family_)), -(1 + 2 * sample_.noise() * excess)};
  }

  void add_penalty(const InverseGamma& component, Index k, Quadratic& total) const {
    const Slopes by = slopes(component.shape);
    const Index spread_at = components_ + k;
    const Index location_at = location_index(k);
    // The spread moves log(shape + c) at this slope, which itself moves at slope (second - slope).
    const auto second_of = [&](double slope) { return slope * (by.second - slope); };

    const double low = std::log(penalty_.least_mode / location_of(Family::kVariance, component));
    if (low > 0) {
      const double divisor_slope = by.shape / (component.shape + 1);
      const double slope = by.log_rate - divisor_slope;
      total.value -= low * low;
      total.gradient[spread_at] += 2 * low * slope;
      total.gradient[location_at] += 2 * low;
      total.curvature(spread_at, spread_at) +=
          2 * (slope * slope - low * (second_of(by.log_rate) - second_of(divisor_slope)));
      total.curvature(location_at, spread_at) += 2 * slope;
      total.curvature(location_at, location_at) += 2;
    }
    const double nearest = std::clamp(component.shape, penalty_.least_shape, penalty_.most_shape);
    const double wide = std::log(nearest / component.shape);
    if (wide != 0) {
      const double slope = by.shape / component.shape;
      total.value -= 0.5 * wide * wide;
      total.gradient[spread_at] += wide * slope;
      total.curvature(spread_at, spread_at) += slope * slope - wide * second_of(slope);
    }
  }

  /// The Hessian of log(sum_k f_k) is sum_k f_k'' / f less the square of the score.
  void add_block(const NodeBlock& block, const Mixture& current, Quadratic& total) const {
    const Block counts = sample_.counts().segment(block.rows.begin, block.rows.size);
    Matrix shares(block.rows.size, components_);
    std::vector<LogBetaTerms> beta_terms;
    beta_terms.reserve(components_);
    Matrix log1p_ratios(block.rows.size, components_);
    for (Index k = 0; k < components_; ++k) {
      Block log1p_ratio;
      beta_terms.push_back(log_beta_terms(block.half_df, current[k].shape));
      shares.col(k) = log_kernel(block.squares, current[k], &log1p_ratio) +
                      (std::log(current[k].weight) - beta_terms[k].value);
      log1p_ratios.col(k) = log1p_ratio;
    }
    total.value += dot(exponentiate_rows(shares), counts);
    Block density = shares.col(0);
    for (Index k = 1; k < components_; ++k) density += shares.col(k).array();
    const Block normaliser = density.inverse();
    log_in_place(density);
    total.value += dot(density, counts);

    Matrix scores = Matrix::Zero(block.rows.size, size());
    for (Index k = 0; k < components_; ++k) {
      add_component(block, counts, current[k], k, shares.col(k).array() * normaliser,
                    log1p_ratios.col(k), beta_terms[k], scores, total.curvature);
    }
    for (Index j = 0; j < size(); ++j) {
      total.gradient[j] += dot(counts, scores.col(j));
      const Block weighted = counts * scores.col(j).array();
      for (Index i = j; i < size(); ++i) total.curvature(i, j) += dot(weighted, scores.col(i));
    }
  }

  /// With a the shape, e = df / 2 and p = r / (1 + r), the log density's derivatives are
  ///   in log(rate): a p - e (1 - p), and then -(a + e) p (1 - p);
  ///   in a: digamma(a + e) - digamma(a) - log(1 + r), and then trigamma(a + e) - trigamma(a);
  ///   in both: p.
  /// The chain rule takes these to the spread, which moves both a and the rate.
  void add_component(const NodeBlock& block, const Block& counts, const InverseGamma& component,
                     Index k, const Block& share, const Block& log1p_ratio,
                     const LogBetaTerms& beta, Matrix& scores, Matrix& curvature) const {
    const double a = component.shape;
    const double e = block.half_df;
    const auto [shape_slope, rate_slope, second] = slopes(a);

    const Block inverse = (block.squares.value + component.rate).inverse();
    const Block p = block.squares.value * inverse;
    const Block q = component.rate * inverse;
    const Block in_location = a * p - e * q;
    const Block in_spread = shape_slope * (-beta.slope - log1p_ratio) + rate_slope * in_location;

    const Index spread_at = components_ + k;
    const Index location_at = location_index(k);
    scores.col(k) = share;
    scores.col(spread_at) = share * in_spread;
    scores.col(location_at).array() += share * in_location;

    const Block weighted = counts * share;
    const Block weighted_spread = weighted * in_spread;
    const Block weighted_location = weighted * in_location;
    const double count = dot(counts, share);
    const double spread_score = dot(weighted, in_spread);
    const double location_score = dot(weighted, in_location);
    const double cross = shape_slope * dot(weighted, p);
    const double location_second = -(a + e) * dot(weighted, Block(p * q));
    const double spread_second =
        -count * shape_slope * shape_slope * beta.curvature + second * spread_score +
        rate_slope * (2 * cross + rate_slope * (location_second - location_score));

    curvature(k, k) -= count;
    curvature(spread_at, k) -= spread_score;
    curvature(location_at, k) -= location_score;
    curvature(spread_at, spread_at) -= dot(weighted_spread, in_spread) + spread_second;
    curvature(location_at, spread_at) -=
        dot(weighted_spread, in_location) + cross + rate_slope * location_second;
    curvature(location_at, location_at) -= dot(weighted_location, in_location) + location_second;
  }

  const Sample& sample_;
  Family family_;
  Index components_;
  Penalty penalty_;
};

/// One inverse gamma with about the median and the quartiles of the data. A normal's quartiles are
/// 1.35 standard deviations apart, and log(s2) has a variance of about 1 / (shape - 1/2).
InverseGamma rough_fit(const Sample& sample) {
  const double spread = (sample.quantile(0.75) - sample.quantile(0.25)) / 1.35;
  const double variance = std::max(spread * spread - sample.noise(), 0.1 * sample.noise());
  const double shape = std::clamp(0.5 + 1 / variance, 0.5, kMostShape);
  return component_at(Family::kNone, 1, shape, std::exp(sample.quantile(0.5)));
}

}  // namespace

PriorFit refine_mixture(const Sample& sample, const Mixture& start, Family family,
                        const RefineOptions& refine, const FitControl& control) {
  const MixtureObjective objective(sample, family, static_cast<Index>(start.size()),
                                   refine.penalty);
  NewtonOptions options = objective.bounds(control.mode);
  options.tolerance = refine.tolerance;
  // Newton's method takes tens of steps. One that has taken 500 will not end.
  options.max_iterations = std::min(control.max_iterations, 500);
  const NewtonFit fit = maximise_newton(
      [&](const Vector& x) {
        control.execution.check_interrupt();
        return objective(x);
      },
      objective.parameters(start), options);

  Mixture mixture = objective.mixture(fit.parameters);
  const double sum = weights_of(mixture).sum();
  for (InverseGamma& component : mixture) component.weight /= sum;
  const double log_likelihood = fit.value + sample.genes() * (sum - 1 - std::log(sum));
  return {mixture, family, log_likelihood, 0, fit.iterations, fit.converged};
}

PriorFit fit_single(const Sample& sample, Family family, const FitControl& control) {
  InverseGamma start = rough_fit(sample);
  if (!control.mode) return refine_mixture(sample, {start}, Family::kNone, {}, control);
  start = component_at(family, 1, shape_floor(family) + start.shape, *control.mode);
  return refine_mixture(sample, {start}, family, {}, control);
}

}  // namespace vash
