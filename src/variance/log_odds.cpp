#include "variance/log_odds.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <queue>
#include <tuple>

#include "numeric/kernels.h"
#include "numeric/missing.h"
#include "numeric/special.h"
#include "numeric/student.h"
#include "variance/posterior.h"

namespace vash {
namespace {

constexpr double kLeastP = 1e-305;

/// The shape of the inverse gamma whose logarithm has the variance that the prior's has. Rare
/// components, which hold a few outliers, are left out.
double reference_shape(const Mixture& prior) {
  double heaviest = 0;
  for (const InverseGamma& component : prior) heaviest = std::max(heaviest, component.weight);
  Mixture bulk;
  double total = 0;
  for (const InverseGamma& component : prior) {
    if (component.weight < 0.02 * heaviest) continue;
    bulk.push_back(component);
    total += component.weight;
  }
  if (bulk.size() == 1) return bulk[0].shape;
  for (InverseGamma& component : bulk) component.weight /= total;
  return inverse_trigamma(log_moments(bulk).variance);
}

/// The `count` most significant genes, the most significant last.
std::vector<Index> top_genes(const TestedCoefficient& test, Index genes, Index count) {
  std::priority_queue<std::tuple<double, double, Index>> kept;
  double worst = kInfinity;
  for (Index gene = 0; gene < genes; ++gene) {
    if (!(test.p_value[gene] <= worst)) continue;
    kept.emplace(test.p_value[gene], -std::abs(test.t[gene]), gene);
    if (static_cast<Index>(kept.size()) <= count) continue;
    kept.pop();
    worst = std::get<0>(kept.top());
  }
  std::vector<Index> result;
  for (; !kept.empty(); kept.pop()) result.push_back(std::get<2>(kept.top()));
  return result;
}

/// Each of the top genes gives the effect variance at which its t is the quantile that its rank
/// implies. The estimate is their mean.
double effect_variance(const TestedCoefficient& test, Index genes, double df,
                       const LogOddsOptions& options, const Execution& execution) {
  double tested = 0;
  for (Index gene = 0; gene < genes; ++gene) tested += std::isnan(test.p_value[gene]) ? 0 : 1;
  if (tested == 0) return options.least_effect_variance;
  const double count = std::ceil(options.proportion / 2 * tested);
  const double proportion = std::max(count / tested, options.proportion);

  double sum = 0;
  double rank = count;
  for (const Index gene : top_genes(test, genes, static_cast<Index>(count))) {
    execution.check_interrupt();
    const double p = test.p_value[gene];
    const double tail = ((rank-- - 0.5) / tested - (1 - proportion) * p) / proportion;
    double estimate = 0;
    if (tail > p) {
      const double t = p > kLeastP ? two_sided_quantile(std::log(p), df) : test.t[gene];
      const double inflation = std::pow(t / two_sided_quantile(std::log(tail), df), 2);
      estimate = std::pow(test.unscaled[gene], 2) * (inflation - 1);
    }
    if (!(estimate > options.least_effect_variance)) estimate = options.least_effect_variance;
    sum += std::min(estimate, options.most_effect_variance);
  }
  return sum / count;
}

/// 1 / (1 + t^2 / df), for the t that has each gene's p-value.
Block remaining_share(const TestedCoefficient& test, Range genes, const Block& shape,
                      const std::optional<StudentQuantile>& quantile) {
  Block own = (1 + test.t.block(genes).square() / (2 * shape)).inverse();
  if (!quantile) return own;

  const Block p = test.p_value.block(genes);
  Block log_p = p.max(kLeastP);
  log_in_place(log_p);
  Block share = -quantile->log1p_ratio(shape, log_p);
  exp_in_place(share);
  for (Index i = 0; i < genes.size; ++i) {
    // Among p-values that underflow, the gene's own t decides.
    if (!(p[i] > kLeastP)) share[i] = std::isnan(p[i]) ? kNaN : std::min(share[i], own[i]);
  }
  return share;
}

}  // namespace

Vector log_odds(const Variances& variances, const Mixture& prior,
                const std::vector<TestedCoefficient>& coefficients, const LogOddsOptions& options,
                const Execution& execution) {
  // Beyond these shapes B no longer changes, but it would lose digits.
  constexpr double kMostTotalShape = 1e7;
  const double prior_shape = reference_shape(prior);
  const HalfDfRange half_df = half_df_range(variances);
  const double most_shape = std::min(prior_shape + half_df.high, kMostTotalShape);
  std::optional<StudentQuantile> quantile;
  if (prior.size() > 1)
    quantile.emplace(std::min(prior_shape + half_df.low, most_shape), most_shape);

  Vector effect_variances(coefficients.size());
  for (Index j = 0; j < effect_variances.size(); ++j) {
    effect_variances[j] =
        effect_variance(coefficients[j], variances.size, 2 * most_shape, options, execution);
  }

  const double prior_log_odds = std::log(options.proportion / (1 - options.proportion));
  const double seconds = 1e-8 * static_cast<double>(variances.size * coefficients.size());
  parallel_ranges(
      variances.size, 8 * kBlockSize, execution.for_work(seconds),
      [&](Index /*piece*/, Range piece) {
        for_each_block(piece, [&](Range genes) {
          const Block shape = (prior_shape + 0.5 * variances.df.block(genes)).min(most_shape);
          for (Index j = 0; j < effect_variances.size(); ++j) {
            // With k the null variance of the estimate over its variance under the alternative,
            // B = prior log odds + log(k) / 2 - (shape + 1/2) log(k + (1 - k) share).
            const TestedCoefficient& test = coefficients[j];
            Block k = (1 + (effect_variances[j] / test.unscaled.block(genes).square()).min(1e300))
                          .inverse();
            Block fit = k + (1 - k) * remaining_share(test, genes, shape, quantile);
            log_in_place(fit);
            log_in_place(k);
            store(prior_log_odds + 0.5 * k - (shape + 0.5) * fit, test.log_odds + genes.begin);
          }
        });
      });
  return effect_variances;
}

}  // namespace vash
