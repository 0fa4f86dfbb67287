#include "bage/model.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>

#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash::bage {
namespace {

// The loops here are plain, since Eigen's expressions would take seconds to compile.

using Numbers = std::vector<double>;
using BlockValues = std::array<double, kBlockSize>;

/// Penalised least squares for z = mean + experiment effect + gene effect.
///
/// Given the experiment effects, each gene effect is a shrunken weighted mean. That leaves one
/// equation for each experiment. Conjugate gradients solve them without forming their matrix, one
/// pass over the table a step: two steps without holes, and a few more with scattered ones.
struct TwoWayFit {
  const Table& table;
  std::optional<double> residual;  ///< The component. Without it, all cells weigh the same.
  double mean;
  double gene_penalty;        ///< One over the variance: 0 for fixed effects, infinite for none.
  double experiment_penalty;  ///< Likewise.
  const Execution& execution;

  void fill_weights(Range genes, Index experiment, double* weight) const {
    const double* noise = table.noise_of(genes, experiment);
    if (residual) {
      // The bound keeps the weights finite when df is infinite and the residual component is 0.
      const double base = *residual;
      for (Index j = 0; j < genes.size; ++j) weight[j] = 1 / std::max(base + noise[j], 1e-8);
    } else {
      for (Index j = 0; j < genes.size; ++j) weight[j] = static_cast<double>(noise[j] < kInfinity);
    }
  }

  /// Fits the gene effects to z - mean - experiment effect or, without data, to minus that effect.
  /// Returns each experiment's weighted sum of residuals, and then each one's sum of weights.
  Vector sweep(bool with_data, const Numbers& experiment, Effects* effects = nullptr) const {
    const Index count = table.experiments();
    const Kernels& vector = kernels();
    const auto add = [&](Range genes, Vector& sums) {
      Matrix weights(genes.size, count);
      BlockValues gene{};
      BlockValues precision{};
      BlockValues centred{};
      BlockValues ones{};
      ones.fill(1);
      for (Index i = 0; i < count; ++i) {
        double* weight = &weights(0, i);
        fill_weights(genes, i, weight);
        const double total = vector.dot(weight, ones.data(), genes.size);
        sums[count + i] += total;
        vector.add_scaled(precision.data(), 1, weight, genes.size);
        if (with_data) {
          const double* z = table.z_of(genes, i);
          const double level = mean + experiment[i];
          for (Index j = 0; j < genes.size; ++j) centred[j] = weight[j] * (z[j] - level);
          vector.add_scaled(gene.data(), 1, centred.data(), genes.size);
          sums[i] += vector.dot(centred.data(), ones.data(), genes.size);
        } else {
          vector.add_scaled(gene.data(), -experiment[i], weight, genes.size);
          sums[i] -= experiment[i] * total;
        }
      }
      for (Index j = 0; j < genes.size; ++j) {
        const double variance =
            gene_penalty + precision[j] > 0 ? 1 / (gene_penalty + precision[j]) : 0;
        gene[j] *= variance;
        if (effects == nullptr) continue;
        effects->gene[genes.begin + j] = gene[j];
        effects->gene_variance[genes.begin + j] = variance;
      }
      for (Index i = 0; i < count; ++i)
        sums[i] -= vector.dot(gene.data(), &weights(0, i), genes.size);
    };
    return parallel_sum(table.genes(), table.piece_size(), 2 * count, execution, add);
  }

  Numbers experiment_effects() const {
    const Index count = table.experiments();
    Numbers effect(count);
    if (std::isinf(experiment_penalty)) return effect;
    for (Index i = 0; i < count; ++i) effect[i] = table.columns[i].mean - mean;

    const Vector start = sweep(true, effect);
    Numbers gradient(count);
    for (Index i = 0; i < count; ++i) gradient[i] = start[i] - experiment_penalty * effect[i];
    Numbers scaled(count);
    Numbers direction(count);
    double last_size = 1;
    for (Index step = 0; step < 100 + 10 * count; ++step) {
      // Fixed effects are known only up to a constant, which rounding must not drive.
      const double drift =
          gene_penalty == 0 ? std::accumulate(gradient.begin(), gradient.end(), 0.0) : 0;
      double largest = 0;
      for (Index i = 0; i < count; ++i) {
        gradient[i] -= drift / static_cast<double>(count);
        scaled[i] = gradient[i] / (start[count + i] + experiment_penalty);
        largest = std::max(largest, std::abs(scaled[i]));
      }
      if (largest < 1e-14) break;
      const double size = dot(scaled, gradient);
      for (Index i = 0; i < count; ++i) direction[i] = scaled[i] + size / last_size * direction[i];
      last_size = size;
      Vector image = sweep(false, direction);
      for (Index i = 0; i < count; ++i) image[i] = experiment_penalty * direction[i] - image[i];
      const double curvature = dot(direction, image);
      if (!(curvature > 0)) break;
      kernels().add_scaled(effect.data(), size / curvature, direction.data(), count);
      kernels().add_scaled(gradient.data(), -size / curvature, image.data(), count);
    }
    return effect;
  }

  Effects solve() const {
    Effects effects{experiment_effects(), Numbers(table.genes()), Numbers(table.genes())};
    sweep(true, effects.experiment, &effects);
    return effects;
  }
};

/// A sum of squares, whose expectation is noise + df * (the residual component) + effects.
struct Squares {
  double sum = 0;
  double noise = 0;
  double df = 0;

  Squares operator-(const Squares& other) const {
    return {sum - other.sum, noise - other.noise, df - other.df};
  }
  /// The variance of an effect that enters the expectation `times` times.
  double component(double residual, double times) const {
    return times > 0 ? std::max((sum - noise - df * residual) / times, 0.0) : 0;
  }
};

struct GeneSquares {
  Squares within_genes;
  Squares error;  ///< What both kinds of effect leave.
};

/// One experiment's part, given the fit of fixed effects and each gene's mean.
GeneSquares column_squares(const Table& table, Index i, double mean, const Effects& fixed,
                           const Numbers& gene_mean) {
  const Range genes{0, table.genes()};
  const double* z = table.z_of(genes, i);
  const double* noise = table.noise_of(genes, i);
  GeneSquares part;
  for (Index j = 0; j < genes.size; ++j) {
    if (noise[j] == kInfinity) continue;
    const double deviation = z[j] - gene_mean[j];
    const double error = z[j] - mean - fixed.experiment[i] - fixed.gene[j];
    const double df = 1 - fixed.gene_variance[j];
    part.within_genes.sum += deviation * deviation;
    part.within_genes.noise += df * noise[j];
    part.within_genes.df += df;
    part.error.sum += error * error;
  }
  return part;
}

GeneSquares gene_squares(const Table& table, double mean, const Execution& execution) {
  const Effects fixed = TwoWayFit{table, std::nullopt, mean, 0, 0, execution}.solve();
  const Index count = table.experiments();
  Numbers gene_mean(table.genes());
  for (Index i = 0; i < count; ++i) {
    kernels().add_scaled(gene_mean.data(), 1, table.z_of({0, table.genes()}, i), table.genes());
  }
  for (Index j = 0; j < table.genes(); ++j) gene_mean[j] *= fixed.gene_variance[j];
  std::vector<GeneSquares> parts(count);
  parallel_for(count, execution,
               [&](Index i) { parts[i] = column_squares(table, i, mean, fixed, gene_mean); });

  Squares within;
  double error = 0;
  double average_noise = 0;
  for (const auto& [part, error_part] : parts) {
    within = {within.sum + part.sum, within.noise + part.noise, within.df + part.df};
    error += error_part.sum;
    average_noise += part.noise / part.df / static_cast<double>(count);
  }
  within.df = std::round(within.df);
  // Each df of the experiments takes away their average noise. That is exact without holes, or
  // with one df. Otherwise it errs by a share of the noise of order 1 / (shared genes).
  const auto lost = static_cast<double>(count - 1);
  return {within, {error, within.noise - lost * average_noise, within.df - lost}};
}

}  // namespace

Components estimate_components(const Table& table, const Execution& execution) {
  Squares within_experiments;
  double cells = 0;
  double total = 0;
  for (const Column& column : table.columns) {
    const auto count = static_cast<double>(column.count);
    cells += count;
    total += count * column.mean;
    within_experiments.sum += column.squares;
    within_experiments.noise += (1 - 1 / count) * column.noise;
    within_experiments.df += count - 1;
  }
  Components components{total / cells, 0, 0, 0};
  const auto [within_genes, error] = gene_squares(table, components.mean, execution);
  if (error.df > 0) {
    components.residual = error.component(0, error.df);
    components.gene =
        (within_experiments - error).component(components.residual, within_experiments.df);
  } else {
    // Nothing tells gene effects from residuals, so nothing is borrowed across experiments.
    components.residual = within_experiments.component(0, within_experiments.df);
  }
  components.experiment = (within_genes - error).component(components.residual, within_genes.df);
  return components;
}

Effects posterior_effects(const Table& table, const Components& components,
                          const Execution& execution) {
  const auto [mean, gene, experiment, residual] = components;
  return TwoWayFit{table, residual, mean, 1 / gene, 1 / experiment, execution}.solve();
}

void store_posterior(Table& table, const Components& components, const Effects& effects,
                     const Execution& execution) {
  const double residual = std::max(components.residual, 1e-300);
  parallel_for(table.experiments(), execution, [&](Index i) {
    double* z = &table.z(0, i);
    const double* noise = &table.noise(0, i);
    const double level = components.mean + effects.experiment[i];
    for (Index j = 0; j < table.genes(); ++j) {
      const double predicted = level + effects.gene[j];
      z[j] = predicted + (z[j] - predicted) * residual / (residual + noise[j]);
    }
    kernels().exp(z, table.genes());
  });
}

}  // namespace vash::bage
