#include "variance/posterior/log_odds.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <queue>
#include <tuple>

#include "numeric/kernels.h"
#include "numeric/missing.h"
#include "numeric/special.h"
#include "numeric/student.h"
#include "variance/posterior/posterior.h"

namespace vash {
namespace {

/// Smaller p-values are about to underflow, and have lost their digits.
constexpr double kLeastP = 1e-305;

/// The shape of the inverse gamma whose logarithm has the variance that the prior's has. Rare
/// components, with under 2% of the largest weight, hold a few outliers and are left out.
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
/// implies. The estimate is their mean. All genes are put on the t distribution of one `shape`.
double effect_variance(const TestedCoefficient& test, Index genes, double shape,
                       const StudentQuantile& quantile, const LogOddsOptions& options) {
  double tested = 0;
  for (Index gene = 0; gene < genes; ++gene) tested += std::isnan(test.p_value[gene]) ? 0 : 1;
  if (tested == 0) return options.least_effect_variance;
  const double count = std::ceil(options.proportion / 2 * tested);
  const double proportion = std::max(count / tested, options.proportion);
  const std::vector<Index> top = top_genes(test, genes, static_cast<Index>(count));

  const auto log1p_ratio_at = [&](const Block& p) {
    Block log_p = p.max(kLeastP).min(1.0);
    log_in_place(log_p);
    return quantile.log1p_ratio(Block::Constant(p.size(), shape), log_p);
  };
  double sum = 0;
  for_each_block({0, static_cast<Index>(top.size())}, [&](Range block) {
    Block p(block.size);
    Block tail(block.size);
    for (Index i = 0; i < block.size; ++i) {
      const double rank = count - static_cast<double>(block.begin + i);
      p[i] = test.p_value[top[block.begin + i]];
      tail[i] = ((rank - 0.5) / tested - (1 - proportion) * p[i]) / proportion;
    }
    const Block observed = log1p_ratio_at(p);
    const Block expected = log1p_ratio_at(tail);
    for (Index i = 0; i < block.size; ++i) {
      const Index gene = top[block.begin + i];
      const double ratio =
          p[i] > kLeastP ? std::expm1(observed[i]) : std::pow(test.t[gene], 2) / (2 * shape);
      const double estimate =
          std::pow(test.unscaled[gene], 2) * (ratio / std::expm1(expected[i]) - 1);
      const bool above_least = tail[i] > p[i] && estimate > options.least_effect_variance;
      sum += above_least ? std::min(estimate, options.most_effect_variance)
                         : options.least_effect_variance;
    }
  });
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
  Block share = -quantile->log1p_ratio(shape, log_p).max(0.0);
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
  const double prior_shape = prior.empty() ? 0 : reference_shape(prior);
  const HalfDfRange half_df = half_df_range(variances);
  const double most_shape = std::min(prior_shape + half_df.high, kMostTotalShape);
  const double least_shape = std::min(prior_shape + half_df.low, most_shape);
  const StudentQuantile highest(most_shape, most_shape);
  std::optional<StudentQuantile> quantile;
  if (prior.size() > 1)
    quantile = least_shape < most_shape ? StudentQuantile(least_shape, most_shape) : highest;

  const auto work = static_cast<double>(variances.size * coefficients.size());
  Vector effect_variances(coefficients.size());
  parallel_for(effect_variances.size(), execution.for_work(2e-9 * work), [&](Index j) {
    effect_variances[j] =
        effect_variance(coefficients[j], variances.size, most_shape, highest, options);
  });

  const double prior_log_odds = std::log(options.proportion / (1 - options.proportion));
  parallel_ranges(
      variances.size, 8 * kBlockSize, execution.for_work(1e-8 * work),
      [&](Index /*task*/, Range part) {
        for_each_block(part, [&](Range genes) {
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
