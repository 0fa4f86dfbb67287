#include "variance/trend.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "numeric/kernels.h"
#include "numeric/newton.h"
#include "numeric/special.h"
#include "numeric/spline.h"
#include "variance/posterior.h"

namespace vash {
namespace {

/// A curve has one term for 10 genes, and gains one with each fivefold increase, up to five.
Index term_count(double genes) {
  if (genes < 10) return 0;
  return std::min<Index>(1 + static_cast<Index>(std::log(genes / 10) / std::log(5.0)), 5);
}

class TrendProblem {
 public:
  TrendProblem(const Variances& variances, const PerGene& covariate, double floor,
               const Execution& execution)
      : sd_(variances.sd),
        given_df_(variances.df),
        execution_(execution),
        df_(variances.size),
        trend_(Array::Ones(variances.size)) {
    fitted_.resize(variances.size);
    floor = std::max(floor, kLeastVariance);
    for (Index gene = 0; gene < variances.size; ++gene) {
      fitted_[gene] = variances.is_observed(gene) && sd_[gene] * sd_[gene] > floor &&
                      std::isfinite(covariate[gene]);
    }
    const auto count = static_cast<double>(std::count(fitted_.begin(), fitted_.end(), true));
    basis_ = spline_basis(covariate, fitted_, term_count(count), execution);
    coefficients_ = Vector::Zero(basis_.cols());
  }

  Index terms() const { return basis_.cols(); }
  const Array& trend() const { return trend_; }

  /// The fitted genes, with the present trend taken out.
  std::vector<Node> nodes() {
    limit_df(kMostDf);
    Summary summary(data_origin(variances()));
    summary.add(variances(), 0, execution_);
    return summary.nodes();
  }

  /// Moves the curve to the maximum of the likelihood, as if no gene had more than `most_df`.
  /// Returns the gain.
  double fit_curve(const Mixture& prior, double most_df, double tolerance) {
    if (terms() == 0) return 0;
    limit_df(most_df);
    NewtonOptions options{Vector::Constant(terms(), -50), Vector::Constant(terms(), 50)};
    options.tolerance = tolerance;
    options.max_iterations = 30;
    // The likelihood is nearly quadratic within a fraction of its narrowest feature.
    double most_shape = 0;
    for (const InverseGamma& component : prior) most_shape = std::max(most_shape, component.shape);
    options.trusted_step = 0.3 * std::sqrt(1 / most_shape + 1 / half_df_range(variances()).high);
    double before = kNaN;
    const NewtonFit fit = maximise_newton(
        [&](const Vector& coefficients) {
          set_trend(coefficients);
          Quadratic local = likelihood(prior);
          if (std::isnan(before)) before = local.value;
          return local;
        },
        coefficients_, options);
    coefficients_ = fit.parameters;
    set_trend(coefficients_);
    return fit.value - before;
  }

 private:
  Variances variances() const {
    return {df_.size(), sd_, {df_.data(), df_.size()}, {trend_.data(), trend_.size()}};
  }

  void limit_df(double most) {
    for (Index gene = 0; gene < df_.size(); ++gene) {
      df_[gene] = fitted_[gene] ? std::min(given_df_[gene], most) : 0;
    }
  }

  void set_trend(const Vector& coefficients) {
    trend_.setZero();
    for (Index j = 0; j < terms(); ++j) {
      execution_.check_interrupt();
      kernels().add_scaled(trend_.data(), coefficients[j], &basis_(0, j), trend_.size());
    }
    trend_ = trend_.max(-50.0).min(50.0);
    exp_in_place(trend_);
  }

  /// In log(trend), a gene's log density has slope h E - e and curvature h E - h^2 V, where E and
  /// V are the posterior mean and variance of its precision. The slope is bounded for a large
  /// variance by the shape of the widest component, which is why outliers have little pull.
  Quadratic likelihood(const Mixture& prior) const {
    const Variances data = variances();
    const Index size = terms();
    const auto add = [&](Range genes, Vector& sum) {
      VariancePosterior posterior(data, prior);
      posterior.move_to(genes);
      const Block fitted = (df_.segment(genes.begin, genes.size) > 0).cast<double>();
      const Block pull = fitted * posterior.squares().value * posterior.precision();
      const Block slope = pull - fitted * posterior.squares().half_df;
      const Block curvature = pull - pull.square() * posterior.dispersion();
      sum[0] += dot(fitted, posterior.log_density());
      for (Index j = 0; j < size; ++j) {
        const Block column = basis_.col(j).segment(genes.begin, genes.size);
        const Block weighted = curvature * column;
        sum[1 + j] += dot(slope, column);
        for (Index i = j; i < size; ++i) {
          sum[1 + size * (1 + j) + i] +=
              dot(weighted, basis_.col(i).segment(genes.begin, genes.size));
        }
      }
    };
    const double seconds = 1e-8 * static_cast<double>(data.size * (1 + prior.size()));
    const Vector sums = parallel_sum(data.size, 8 * kBlockSize, 1 + size * (1 + size),
                                     execution_.for_work(seconds), add);
    const MatrixView lower(&sums[1 + size], size, size);
    return {sums[0], sums.segment(1, size), lower.selfadjointView<Eigen::Lower>()};
  }

  PerGene sd_;
  PerGene given_df_;
  const Execution& execution_;
  std::vector<bool> fitted_;
  Array df_;
  Array trend_;
  Matrix basis_;
  Vector coefficients_;
};

}  // namespace

TrendFit fit_trend(const Variances& variances, const PerGene& covariate, double floor,
                   const PriorOptions& options) {
  TrendProblem problem(variances, covariate, floor, options.control.execution);

  // With shape 1 and at most 2 df, log(s2hat) is logistic. That likelihood is concave and no gene
  // has much pull on it, so it gives a start much like median regression.
  const Sample raw(problem.nodes());
  problem.fit_curve({{1, 1, std::exp(raw.quantile(0.5))}}, 2, 1);

  // The curve has mean zero, so it is nearly independent of the prior, and few turns are needed.
  FittedPrior prior = fit_prior(problem.nodes(), options);
  for (int turn = 0; turn < 10 && problem.terms() > 0; ++turn) {
    const double gain = problem.fit_curve(prior.fit.mixture, 1e6, 0.01);
    prior = fit_prior(problem.nodes(), options);
    if (gain < 15) break;  // The next turn would gain a twentieth of this, or less.
  }
  return {prior, problem.trend(), problem.terms()};
}

}  // namespace vash
