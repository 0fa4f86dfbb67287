#include "repeated/posterior.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "mixture/weights.h"
#include "numeric/kernels.h"
#include "numeric/special.h"
#include "repeated/conditional.h"
#include "repeated/matched.h"

namespace vash::repeated {
namespace {

/// The prior is fitted as if this many more genes were spread evenly over the grid. So no
/// correlation is ruled out, and a handful of genes cannot pass their estimates off as known.
constexpr double kPseudoGenes = 2;

Eigen::Map<Array> part(const MatrixOutput& matrix, Range genes, Index column) {
  return {column_at(matrix, genes.begin, column), genes.size};
}

Eigen::Map<const Array> part(const MatrixView& matrix, Range genes, Index column) {
  return {matrix.col(column).data() + genes.begin, genes.size};
}

void over_blocks(const ProfileView& profiles, const Execution& execution,
                 const std::function<void(Range)>& visit) {
  const double seconds = 5e-9 * static_cast<double>(profiles.log_s2.size());
  parallel_ranges(profiles.log_s2.rows(), 4 * kBlockSize, execution.for_work(seconds),
                  [&](Index /*task*/, Range genes) { for_each_block(genes, visit); });
}

/// Turns log-likelihoods into likelihoods whose largest is 1 for each gene. All are 1 for a gene
/// that is not informative.
void exponentiate(const ProfileView& profiles, Range genes, const MatrixOutput& likelihood) {
  auto rows = MatrixOutput(likelihood).middleRows(genes.begin, genes.size);
  for (Index i = 0; i < genes.size; ++i) {
    if (profiles.informative[genes.begin + i] == 0) rows.row(i).setZero();
  }
  exponentiate_rows(rows);
}

Vector fit_prior(const ProfileView& profiles, const MatrixOutput& likelihood, const Vector& start,
                 const Execution& execution) {
  Vector counts(likelihood.rows());
  for (Index gene = 0; gene < counts.size(); ++gene) counts[gene] = profiles.informative[gene];
  const Index points = likelihood.cols();
  WeightOptions options;
  options.start = start;
  if (start.size() > 0) options.em_steps = 0;
  options.pseudo_counts = Vector::Constant(points, kPseudoGenes / static_cast<double>(points));
  options.execution = execution;
  return fit_weights(WholeLikelihood(likelihood), counts, options).weights;
}

/// Turns likelihoods into posterior weights.
void apply_prior(const Vector& prior, Range genes, const MatrixOutput& weights) {
  Block total = Block::Zero(genes.size);
  for (Index k = 0; k < prior.size(); ++k) total += prior[k] * part(weights, genes, k);
  total = total.inverse();
  for (Index k = 0; k < prior.size(); ++k) part(weights, genes, k) *= prior[k] * total;
}

/// The log residual variances as the prior sees them, with a table of the posterior for each df.
class ConditionalVariances {
 public:
  ConditionalVariances(const ProfileView& profiles, const VariancePrior& prior,
                       const Execution& execution)
      : profiles_(profiles), prior_(prior) {
    // A sum of squares this far below every rate, on the log scale, is as good as zero.
    constexpr double kNegligible = 40;
    for (const InverseGamma& component : prior.mixture) {
      least_ = std::min(least_, std::log(component.rate) - kNegligible);
    }
    const Index genes = profiles.log_s2.rows();
    Array low(genes);
    Array high(genes);
    over_blocks(profiles, execution, [&](Range block) {
      Block own_low = Block::Constant(block.size, kInfinity);
      Block own_high = -own_low;
      for_each_correlation(block, [&](Index /*k*/, const Block& log_s2) {
        own_low = own_low.min(log_s2);
        own_high = own_high.max(log_s2);
      });
      low.segment(block.begin, block.size) = own_low;
      high.segment(block.begin, block.size) = own_high;
    });
    tabulate(low, high, execution);
  }

  /// Writes the log-likelihoods and the posterior moments, at each correlation.
  void write(Range genes, const PosteriorOutput& output, const MatrixOutput& log_variances) const {
    for_each_correlation(genes, [&](Index k, const Block& log_s2) {
      for (Index gene = genes.begin; gene < genes.end(); ++gene) {
        const Conditional given = tables_[df_of(gene)].at(log_s2[gene - genes.begin]);
        *column_at(output.weights, gene, k) = profiles_.log_likelihood(gene, k) + given.log_density;
        *column_at(output.log_means, gene, k) = given.log_mean;
        *column_at(log_variances, gene, k) = given.log_variance;
      }
    });
  }

 private:
  Index df_of(Index gene) const { return static_cast<Index>(profiles_.df[gene]); }

  void for_each_correlation(Range genes,
                            const std::function<void(Index, const Block&)>& visit) const {
    Block log_trend = prior_.trend.block(genes);
    log_in_place(log_trend);
    const Block informative = profiles_.informative.block(genes);
    Block plain = Block::Zero(genes.size);
    for (Index i = 0; i < genes.size; ++i) {
      if (informative[i] > 0) continue;
      const double log_s2 = 2 * std::log(prior_.plain_sd[genes.begin + i]) - log_trend[i];
      plain[i] = std::isfinite(log_s2) ? std::max(log_s2, least_) : least_;
    }
    for (Index k = 0; k < prior_.offsets.size(); ++k) {
      const auto log_s2 = part(profiles_.log_s2, genes, k);
      visit(k, (informative > 0).select(log_s2 - log_trend - prior_.offsets[k], plain));
    }
  }

  void tabulate(const Array& low, const Array& high, const Execution& execution) {
    Index count = 0;
    for (Index gene = 0; gene < low.size(); ++gene) count = std::max(count, df_of(gene) + 1);
    std::vector<double> from(count, kInfinity);
    std::vector<double> to(count, -kInfinity);
    for (Index gene = 0; gene < low.size(); ++gene) {
      from[df_of(gene)] = std::min(from[df_of(gene)], low[gene]);
      to[df_of(gene)] = std::max(to[df_of(gene)], high[gene]);
    }
    tables_.resize(count);
    parallel_for(count, execution.for_work(1e-5 * static_cast<double>(count)), [&](Index df) {
      if (from[df] > to[df]) return;
      tables_[df] = ConditionalTable(prior_.mixture, static_cast<double>(df), from[df], to[df]);
    });
  }

  const ProfileView& profiles_;
  const VariancePrior& prior_;
  double least_ = kInfinity;
  std::vector<ConditionalTable> tables_;  ///< By df, which are whole numbers.
};

/// Each gene's posterior mean of a quantity that has one column per correlation.
template <class Table>
Block posterior_mean(const MatrixOutput& weights, const Table& values, Range genes) {
  Block mean = Block::Zero(genes.size);
  for (Index k = 0; k < weights.cols(); ++k) {
    kernels().add_product(mean.data(), part(weights, genes, k).data(),
                          part(values, genes, k).data(), genes.size);
  }
  return mean;
}

void write_moments(const ProfileView& profiles, const MatrixOutput& weights, const Vector& x,
                   Range genes, const JointMoments& output) {
  const Block mean_y = posterior_mean(weights, profiles.log_s2, genes);
  Block mean_x = Block::Zero(genes.size);
  for (Index k = 0; k < x.size(); ++k) mean_x += x[k] * part(weights, genes, k);
  Block variance_y = Block::Zero(genes.size);
  Block variance_x = Block::Zero(genes.size);
  Block covariance = Block::Zero(genes.size);
  for (Index k = 0; k < x.size(); ++k) {
    const auto weight = part(weights, genes, k);
    const Block y = part(profiles.log_s2, genes, k) - mean_y;
    variance_y += weight * y.square();
    variance_x += weight * (x[k] - mean_x).square();
    covariance += weight * y * x[k];
  }
  // Given the correlation, the variance is the residual one over a chi-squared / df.
  double last_df = 0;
  LogMoments error{0, 0};
  for (Index i = 0, gene = genes.begin; i < genes.size; ++i, ++gene) {
    const double df = std::max(profiles.df[gene], 1.0);
    if (df != last_df) error = {std::log(df / 2) - digamma(df / 2), trigamma(df / 2)};
    last_df = df;
    output.mean_y[gene] = mean_y[i] + error.mean;
    output.variance_y[gene] = variance_y[i] + error.variance;
    output.mean_x[gene] = mean_x[i];
    output.variance_x[gene] = variance_x[i];
    output.covariance[gene] = covariance[i];
  }
}

/// Finds the moderated variances, and gives the conditional means their trend and offsets.
void write_variances(const VariancePrior& prior, const MatrixOutput& log_variances, Range genes,
                     const PosteriorOutput& output) {
  Block log_trend = prior.trend.block(genes);
  log_in_place(log_trend);
  const Block mean = posterior_mean(output.weights, output.log_means, genes);
  const Block within = posterior_mean(output.weights, log_variances, genes);
  Block variance = within;
  for (Index k = 0; k < prior.offsets.size(); ++k) {
    auto log_mean = part(output.log_means, genes, k);
    variance += part(output.weights, genes, k) * (log_mean - mean).square();
    log_mean += log_trend + prior.offsets[k];
  }
  for (Index i = 0; i < genes.size; ++i) {
    output.log_variance[genes.begin + i] = within[i];
    output.sd[genes.begin + i] = match_variance({mean[i] + log_trend[i], variance[i]}).sd;
  }
}

}  // namespace

CorrelationPrior fit_by_reml(const ProfileView& profiles, const Vector& x,
                             const JointMoments& output, const Execution& execution) {
  Matrix storage(profiles.log_s2.rows(), x.size());
  const MatrixOutput weights(storage.data(), storage.rows(), storage.cols());
  over_blocks(profiles, execution, [&](Range genes) {
    for (Index k = 0; k < x.size(); ++k) {
      part(weights, genes, k) = part(profiles.log_likelihood, genes, k);
    }
    exponentiate(profiles, genes, weights);
  });
  const Vector prior = fit_prior(profiles, weights, Vector(), execution);
  over_blocks(profiles, execution, [&](Range genes) {
    apply_prior(prior, genes, weights);
    write_moments(profiles, weights, x, genes, output);
  });
  double total = kPseudoGenes;
  for (Index gene = 0; gene < weights.rows(); ++gene) total += profiles.informative[gene];
  return {prior, prior.array() * total - kPseudoGenes / static_cast<double>(x.size())};
}

Vector fit_posteriors(const ProfileView& profiles, const VariancePrior& prior, const Vector& start,
                      const PosteriorOutput& output, const Execution& execution) {
  const ConditionalVariances variances(profiles, prior, execution);
  Matrix storage(profiles.log_s2.rows(), start.size());
  const MatrixOutput log_variances(storage.data(), storage.rows(), storage.cols());
  over_blocks(profiles, execution, [&](Range genes) {
    variances.write(genes, output, log_variances);
    exponentiate(profiles, genes, output.weights);
  });
  Vector weights = fit_prior(profiles, output.weights, start, execution);
  over_blocks(profiles, execution, [&](Range genes) {
    apply_prior(weights, genes, output.weights);
    write_variances(prior, log_variances, genes, output);
  });
  return weights;
}

}  // namespace vash::repeated
