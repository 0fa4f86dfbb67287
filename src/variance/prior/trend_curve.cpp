#include "variance/prior/trend_curve.h"

#include <algorithm>
#include <cmath>

#include "numeric/cholesky.h"
#include "numeric/kernels.h"
#include "numeric/special.h"
#include "variance/posterior/posterior.h"

namespace vash {
namespace {

/// With several covariates, each coefficient has a standard normal prior. That weighs as much as a
/// gene or two, and makes collinear covariates share their effect.
constexpr double kRidge = 1;
/// The limit of log(trend), which keeps every product of variances finite.
constexpr double kMostLogTrend = 50;

}  // namespace

TrendCurve::TrendCurve(const Variances& variances, const TrendBasis& basis,
                       const std::vector<bool>& fitted, const Execution& execution)
    : given_(variances),
      basis_(basis.columns),
      fitted_(fitted),
      execution_(execution),
      ridge_(basis.of_covariate.size() > 1 ? kRidge : 0),
      df_(variances.size),
      trend_(Array::Ones(variances.size)),
      coefficients_(Vector::Zero(basis_.cols())) {}

Variances TrendCurve::variances() const {
  return {df_.size(), given_.sd, {df_.data(), df_.size()}, {trend_.data(), trend_.size()}};
}

void TrendCurve::limit_df(const std::vector<bool>& used, double most) {
  for (Index gene = 0; gene < df_.size(); ++gene) {
    df_[gene] = used[gene] ? std::min(given_.df[gene], most) : 0;
  }
}

void TrendCurve::move_to(const Vector& coefficients) {
  coefficients_ = coefficients;
  const Execution execution = execution_.for_work(1e-9 * static_cast<double>(basis_.size()));
  parallel_ranges(trend_.size(), 16 * kBlockSize, execution, [&](Index /*task*/, Range genes) {
    auto part = trend_.segment(genes.begin, genes.size);
    kernels().combine(part.data(), coefficients.data(), basis_.cols(), basis_.data() + genes.begin,
                      basis_.rows(), genes.size);
    part = part.max(-kMostLogTrend).min(kMostLogTrend);
    exp_in_place(part);
  });
}

std::vector<Node> TrendCurve::nodes(const std::vector<bool>& used) {
  limit_df(used, kMostDf);
  Summary summary(data_origin(variances()));
  summary.add(variances(), 0, execution_);
  return summary.nodes();
}

TrendCurve::Progress TrendCurve::fit(const Mixture& prior, double most_df, double tolerance) {
  const Index terms = basis_.cols();
  if (terms == 0) return {0, true};
  limit_df(fitted_, most_df);
  NewtonOptions options{Vector::Constant(terms, -kMostLogTrend),
                        Vector::Constant(terms, kMostLogTrend)};
  options.tolerance = tolerance;
  options.max_iterations = 30;  // A safeguard: the likelihood is nearly quadratic.
  // A step within 0.3 sd of log(s2hat) under the narrowest component is taken without a check,
  // which saves a pass over the genes.
  double most_shape = 0;
  for (const InverseGamma& component : prior) most_shape = std::max(most_shape, component.shape);
  options.trusted_step = 0.3 * std::sqrt(1 / most_shape + 1 / half_df_range(variances()).high);
  double before = kNaN;
  const NewtonFit fit = maximise_newton(
      [&](const Vector& coefficients) {
        move_to(coefficients);
        Quadratic local = likelihood(prior);
        if (std::isnan(before)) before = local.value;
        return local;
      },
      coefficients_, options);
  move_to(fit.parameters);
  return {fit.value - before, fit.converged};
}

std::vector<Vector> TrendCurve::projections(const std::vector<Index>& columns) const {
  const Index size = basis_.cols();
  const auto add = [&](Range genes, Vector& sum) {
    Block used(genes.size);
    for (Index i = 0; i < genes.size; ++i) used[i] = fitted_[genes.begin + i] ? 1 : 0;
    for (Index j = 0; j < size; ++j) {
      const Block column = used * basis_.col(j).segment(genes.begin, genes.size).array();
      for (Index i = 0; i < size; ++i) {
        sum[j * size + i] += dot(column, basis_.col(i).segment(genes.begin, genes.size));
      }
    }
  };
  const Vector sums = parallel_sum(basis_.rows(), 16 * kBlockSize, size * size, execution_, add);
  const MatrixView products(sums.data(), size, size);
  std::vector<Vector> result;
  for (const Index count : columns) {
    const Matrix system =
        products.topLeftCorner(count, count) + kRidge * Matrix::Identity(count, count);
    result.emplace_back(Vector::Zero(size));
    result.back().head(count) =
        solve_positive_definite(system, products.topRows(count) * coefficients_)
            .value_or(Vector::Zero(count));
  }
  return result;
}

// In log(trend), a gene's log density has slope h E - e and curvature h E - h^2 V, where E and
// V are the posterior mean and variance of its precision. The slope is bounded for a large
// variance by the shape of the widest component, which is why outliers have little pull.
Quadratic TrendCurve::likelihood(const Mixture& prior) const {
  const Variances data = variances();
  const Index size = basis_.cols();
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
  Quadratic local{sums[0] - 0.5 * ridge_ * coefficients_.squaredNorm(),
                  sums.segment(1, size) - ridge_ * coefficients_,
                  lower.selfadjointView<Eigen::Lower>()};
  local.curvature.diagonal().array() += ridge_;
  return local;
}

}  // namespace vash
