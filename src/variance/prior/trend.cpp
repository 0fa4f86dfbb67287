#include "variance/prior/trend.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include "numeric/special.h"
#include "variance/prior/trend_curve.h"
#include "variance/prior/unknown_level.h"

namespace vash {
namespace {

/// A term of log(trend) with a smaller standard deviation changes a standard error by under 8%, so
/// a gene can do without it.
constexpr double kLeastTermSd = 0.15;
/// The prior is fitted to the genes that have every covariate that matters, if there are this
/// many. Fewer would know less about its tails than all the genes do.
constexpr Index kLeastCompleteGenes = 500;
/// The curve and the prior are fitted alternately, until a cycle gains less than this. The next
/// would gain a twentieth of it or less.
constexpr double kLastCycleGain = 15;
/// A safeguard. Every cycle ends with a prior fitted to its curve, so the last one is usable.
constexpr int kMostCycles = 10;

bool lacks_all(const std::vector<Covariate>& covariates, Index gene) {
  return std::none_of(covariates.begin(), covariates.end(),
                      [&](const Covariate& covariate) { return covariate.is_known(gene); });
}

Matrix curves_of(const TrendBasis& basis, const Vector& coefficients) {
  Matrix curves(basis.columns.rows(), basis.of_covariate.size());
  for (Index j = 0; j < curves.cols(); ++j) {
    const Range own = basis.of_covariate[j];
    curves.col(j) =
        basis.columns.middleCols(own.begin, own.size) * coefficients.segment(own.begin, own.size);
  }
  return curves;
}

/// The genes whose level is unknown, grouped by which of the covariates that matter they lack.
using Groups = std::map<std::vector<bool>, std::vector<Index>>;

Groups incomplete_genes(const std::vector<Covariate>& covariates, const TrendBasis& basis,
                        const Vector& coefficients) {
  std::vector<bool> matters;
  for (const Range own : basis.of_covariate) {
    matters.push_back(coefficients.segment(own.begin, own.size).norm() > kLeastTermSd);
  }
  Groups groups;
  std::vector<bool> lacking(covariates.size());
  for (Index gene = 0; gene < basis.columns.rows(); ++gene) {
    bool any = lacks_all(covariates, gene);
    for (std::size_t j = 0; j < covariates.size(); ++j) {
      lacking[j] = matters[j] && !covariates[j].is_known(gene);
      any = any || lacking[j];
    }
    if (any) groups[lacking].push_back(gene);
  }
  return groups;
}

/// Multiplies the trend of each group's genes by their unknown level. `usable` marks the genes
/// whose own variance can be believed.
void add_unknown_levels(TrendFit& fit, const Groups& groups, const Matrix& curves,
                        const Variances& variances, const std::vector<bool>& usable,
                        const Execution& execution) {
  for (const auto& [lacking, genes] : groups) {
    double low = 0;
    double high = 0;
    for (Index j = 0; j < curves.cols(); ++j) {
      if (!lacking[j]) continue;
      low += curves.col(j).minCoeff() - curves(genes[0], j);
      high += curves.col(j).maxCoeff() - curves(genes[0], j);
    }
    const auto size = static_cast<Index>(genes.size());
    Matrix own(size, 3);
    for (Index i = 0; i < size; ++i) {
      const Index gene = genes[i];
      own.row(i) << variances.sd[gene], usable[gene] ? variances.df[gene] : 0, fit.trend[gene];
    }
    const Variances group{size, {&own(0, 0), size}, {&own(0, 1), size}, {&own(0, 2), size}};
    const Array levels = unknown_levels(group, fit.prior.fit.mixture, low, high, execution);
    for (Index i = 0; i < size; ++i) fit.trend[genes[i]] *= std::exp(levels[i]);
  }
}

/// Adds the covariates one by one, and fits the prior afresh each time. `flat` has none, and
/// `fit.prior` all.
void measure_gains(TrendFit& fit, TrendCurve& curve, const TrendBasis& basis,
                   const std::vector<bool>& fitted, const std::vector<Node>& flat,
                   const PriorOptions& options) {
  const Vector whole = curve.coefficients();
  std::vector<FittedPrior> steps{fit_prior(flat, options)};
  if (basis.of_covariate.size() > 1) {
    std::vector<Index> columns;
    for (const Range own : basis.of_covariate) columns.push_back(own.end());
    columns.pop_back();
    for (const Vector& coefficients : curve.projections(columns)) {
      curve.move_to(coefficients);
      steps.push_back(fit_prior(curve.nodes(fitted), options));
    }
    curve.move_to(whole);
  }
  steps.push_back(fit.prior);

  const auto count = static_cast<Index>(basis.of_covariate.size());
  for (Index j = 0; j < count; ++j) {
    // The trend's geometric mean is 1, so the detrended log-likelihoods compare as they are.
    fit.gains[j] = steps[j + 1].fit.log_likelihood - steps[j].fit.log_likelihood;
    fit.added_df[j] = 2 * (steps[j + 1].single.mixture[0].shape - steps[j].single.mixture[0].shape);
  }
}

}  // namespace

TrendFit fit_trend(const Variances& variances, const std::vector<Covariate>& covariates,
                   double floor, const PriorOptions& options) {
  const Execution& execution = options.control.execution;
  std::vector<bool> usable(variances.size);
  std::vector<bool> fitted(variances.size);
  for (Index gene = 0; gene < variances.size; ++gene) {
    const double variance = variances.sd[gene] * variances.sd[gene];
    usable[gene] = variances.is_observed(gene) && variance > std::max(floor, kLeastVariance);
    fitted[gene] = usable[gene] && !lacks_all(covariates, gene);
  }
  const TrendBasis basis = trend_basis(covariates, fitted, execution);
  TrendCurve curve(variances, basis, fitted, execution);

  // The start has shape 1 and df capped at 2, where log(s2hat) is logistic. That likelihood is
  // concave and bounds each gene's influence, much like median regression. A start need only be
  // within 1 of its maximum log-likelihood.
  const Sample flat(curve.nodes(fitted));
  curve.fit({{1, 1, std::exp(flat.quantile(0.5))}}, 2, 1);

  // The curve has mean zero, so it is nearly independent of the prior, and few cycles are needed.
  TrendFit fit{fit_prior(curve.nodes(fitted), options), {}, {}, {}, {}, {}, true};
  for (int cycle = 0; cycle < kMostCycles && basis.columns.cols() > 0; ++cycle) {
    // Now the df are the genes' own, up to 1e6, and the curve is fitted to 0.01 in log-likelihood.
    const TrendCurve::Progress progress = curve.fit(fit.prior.fit.mixture, 1e6, 0.01);
    fit.prior = fit_prior(curve.nodes(fitted), options);
    fit.converged = progress.converged && progress.gain < kLastCycleGain;
    if (fit.converged) break;
  }
  fit.terms = fit.gains = fit.added_df =
      Vector::Constant(static_cast<Index>(covariates.size()), kNaN);
  for (Index j = 0; j < fit.terms.size(); ++j)
    fit.terms[j] = static_cast<double>(basis.of_covariate[j].size);
  if (covariates.size() > 1 || !covariates[0].smooth)
    measure_gains(fit, curve, basis, fitted, flat.nodes(), options);
  fit.trend = curve.trend();
  if (covariates.size() > 1) fit.curves = curves_of(basis, curve.coefficients());

  // Genes whose level is unknown would widen the prior of all the others.
  const Groups groups = incomplete_genes(covariates, basis, curve.coefficients());
  if (groups.empty()) return fit;
  std::vector<bool> complete = fitted;
  for (const auto& group : groups) {
    for (const Index gene : group.second) complete[gene] = false;
  }
  if (complete != fitted &&
      std::count(complete.begin(), complete.end(), true) >= kLeastCompleteGenes) {
    fit.prior = fit_prior(curve.nodes(complete), options);
  }
  add_unknown_levels(fit, groups, curves_of(basis, curve.coefficients()), variances, usable,
                     execution);
  return fit;
}

}  // namespace vash
