#include "effect/fit.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "effect/update.h"
#include "numeric/kernels.h"

namespace vash::effect {
namespace {

/// Smaller likelihoods cannot matter beside 1, and would be subnormal in single precision.
constexpr double kLeastLikelihood = 1e-36;
/// The share of the memory that is spent on double precision. Ordinary data sets fit into it whole,
/// and larger ones lose little room by it.
constexpr double kExactShare = 1.0 / 16;
/// A pilot fit to one in kThinning genes gives a start from which a few Newton steps suffice. It
/// needs kLeastPilot genes to say anything about some 30 weights.
constexpr Index kThinning = 8;
constexpr Index kLeastPilot = 500;
/// The pilot's likelihoods are a copy, so it takes fewer genes if that would exceed 64 MB.
constexpr Index kMostPilotCells = Index{1} << 23;

/// Fills `rows` (genes by components, by columns) with likelihoods whose largest in each row is 1,
/// and returns the logarithm of what each row was divided by.
Array fill_rows(const Noise& noise, const EffectPrior& grid, Range genes, double* rows) {
  const GeneBlock block = noise.read(genes);
  const auto column = [&](std::size_t k) {
    return Eigen::Map<Array>(rows + static_cast<Index>(k) * genes.size, genes.size);
  };
  std::vector<Scaled> likelihoods;
  for (const EffectComponent& component : grid) {
    likelihoods.push_back(marginal_likelihood(component, block));
  }
  Scaled largest{likelihoods.front().exponent, Array::Constant(genes.size, 1e-300)};
  for (const Scaled& each : likelihoods) largest.exponent = largest.exponent.max(each.exponent);
  for (std::size_t k = 0; k < grid.size(); ++k) {
    column(k) = likelihoods[k].relative_to(largest.exponent);
    largest.factor = largest.factor.max(column(k));
  }
  const Block inverse = largest.factor.inverse();
  for (std::size_t k = 0; k < grid.size(); ++k) {
    column(k) = (column(k) * inverse).max(kLeastLikelihood);
  }
  Block log_error = block.error;
  log_in_place(log_error);
  return largest.log() - log_error;
}

/// The likelihood matrix, a block of genes after another, in bounded memory: the first blocks in
/// double precision, the next in single, and any others not kept at all.
class StoredLikelihood : public LikelihoodRows {
 public:
  StoredLikelihood(const Effects& effects, const EffectPrior& grid, const Vector& counts,
                   double bytes, const Execution& execution)
      : noise_(effects, grid), grid_(grid), size_(static_cast<Index>(grid.size())) {
    const auto rows_within = [&](double budget, double entry) {
      const double blocks = budget / (entry * static_cast<double>(size_ * kBlockSize));
      return static_cast<Index>(blocks) * kBlockSize;
    };
    exact_rows_ = std::min(rows_within(kExactShare * bytes, sizeof(double)), effects.size);
    kept_rows_ =
        std::min(exact_rows_ + rows_within((1 - kExactShare) * bytes, sizeof(float)), effects.size);
    exact_.resize(exact_rows_ * size_);
    compact_.resize((kept_rows_ - exact_rows_) * size_);
    log_scale_ =
        parallel_sum(effects.size, kBlockSize, 1, execution, [&](Range genes, Vector& sum) {
          sum[0] += dot(keep(genes), counts.segment(genes.begin, genes.size));
        })[0];
  }

  /// What the scaling of the rows took from the log-likelihood.
  double log_scale() const { return log_scale_; }

  Index columns() const override { return size_; }

  View read(Range genes, Matrix& scratch) const override {
    if (genes.begin < exact_rows_) return {&exact_[genes.begin * size_], genes.size};
    scratch.resize(genes.size, size_);
    if (genes.begin < kept_rows_) {
      std::copy_n(&compact_[(genes.begin - exact_rows_) * size_], scratch.size(), scratch.data());
    } else {
      fill_rows(noise_, grid_, genes, scratch.data());
    }
    return {scratch.data(), genes.size};
  }

 private:
  Array keep(Range genes) {
    if (genes.begin < exact_rows_) {
      return fill_rows(noise_, grid_, genes, &exact_[genes.begin * size_]);
    }
    Matrix rows(genes.size, size_);
    Array log_scale = fill_rows(noise_, grid_, genes, rows.data());
    if (genes.begin < kept_rows_) {
      compact_.segment((genes.begin - exact_rows_) * size_, rows.size()) =
          Eigen::Map<Vector>(rows.data(), rows.size()).cast<float>();
    }
    return log_scale;
  }

  Noise noise_;
  const EffectPrior& grid_;
  Index size_;
  Index exact_rows_;
  Index kept_rows_;
  Vector exact_;
  Eigen::VectorXf compact_;
  double log_scale_;
};

/// Weights near the optimum, from a fit to evenly spaced genes. Empty if there are too few.
Vector pilot_weights(const LikelihoodRows& likelihood, const Vector& counts,
                     WeightOptions options) {
  const Index genes = counts.size();
  const Index size = likelihood.columns();
  if (genes < kThinning * kLeastPilot) return {};
  Index thinning = kThinning;
  while (genes / thinning * size > kMostPilotCells && thinning < kBlockSize) thinning *= 2;

  Matrix rows(task_count(genes, thinning), size);
  Vector row_counts(rows.rows());
  parallel_ranges(genes, kBlockSize, options.execution, [&](Index /*task*/, Range block) {
    Matrix scratch;
    const LikelihoodRows::View view = likelihood.read(block, scratch);
    for (Index i = 0; i < block.size; i += thinning) {
      const Index row = (block.begin + i) / thinning;
      row_counts[row] = counts[block.begin + i] * static_cast<double>(thinning);
      for (Index k = 0; k < size; ++k) rows(row, k) = view.column(k)[i];
    }
  });
  if (row_counts.sum() == 0) return {};
  // The pilot may have its own. Only a start is wanted, so a gap of 0.001 per gene is close enough.
  options.start = pilot_weights(WholeLikelihood(rows), row_counts, options);
  options.em_steps = options.start.size() > 0 ? 0 : 3;
  options.tolerance = 1e-3 * row_counts.sum();
  return fit_weights(rows, row_counts, options).weights;
}

}  // namespace

double largest_excess(Index size, const PerGene& estimate, const PerGene& error, double mode) {
  double largest = 0;
  for (Index gene = 0; gene < size; ++gene) {
    const double distance = std::abs(estimate[gene] - mode);
    if (distance <= largest || distance <= error[gene]) continue;
    const double ratio = error[gene] / distance;
    largest = std::max(largest, distance * std::sqrt((1 - ratio) * (1 + ratio)));
  }
  return largest;
}

WeightFit fit_effect_prior(const Effects& effects, const EffectPrior& grid, const PerGene& counts,
                           WeightOptions options, double bytes) {
  Vector gene_counts(effects.size);
  for (Index gene = 0; gene < effects.size; ++gene) {
    gene_counts[gene] = effects.is_informative(gene) ? counts[gene] : 0;
  }
  const StoredLikelihood likelihood(effects, grid, gene_counts, bytes, options.execution);
  options.start = pilot_weights(likelihood, gene_counts, options);
  if (options.start.size() > 0) options.em_steps = 0;
  WeightFit fit = fit_weights(likelihood, gene_counts, options);
  fit.log_likelihood += likelihood.log_scale();
  fit.objective += likelihood.log_scale();
  return fit;
}

void effect_likelihoods(const Effects& effects, const EffectPrior& grid, MatrixOutput output,
                        const Execution& execution) {
  const Noise noise(effects, grid);
  parallel_ranges(effects.size, kBlockSize, execution, [&](Index /*task*/, Range genes) {
    Matrix rows(genes.size, output.cols());
    fill_rows(noise, grid, genes, rows.data());
    for (Index k = 0; k < rows.cols(); ++k) {
      std::copy_n(&rows(0, k), genes.size, &output(genes.begin, k));
    }
  });
}

}  // namespace vash::effect
