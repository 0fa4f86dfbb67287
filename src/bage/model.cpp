#include "bage/model.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash::bage {
namespace {

/// The weights of a block of genes in one experiment.
using Weights = std::function<Block(Range, Index)>;

/// Penalised least squares for z = mean + experiment effect + gene effect.
///
/// Given the experiment effects, each gene effect is a shrunken weighted mean. That leaves one
/// equation for each experiment. Conjugate gradients solve them without forming their matrix, one
/// pass over the table a step: two steps without holes, and about six with scattered ones.
struct TwoWayFit {
  const Table& table;
  Weights weights;
  double mean;
  double gene_penalty;        ///< One over the variance: 0 for fixed effects, infinite for none.
  double experiment_penalty;  ///< Likewise.
  const Execution& execution;

  /// Fits the gene effects to data * (z - mean) - experiment effect, where data is 0 or 1.
  /// Returns, for each experiment, the weighted sum of the residuals and the sum of the weights.
  Matrix sweep(double data, const Vector& experiment, Effects* effects = nullptr) const {
    const Index count = table.experiments();
    const auto add = [&](Range genes, Vector& sums) {
      Eigen::ArrayXXd weight(genes.size, count);
      Block total = Block::Zero(genes.size);
      Block precision = Block::Constant(genes.size, gene_penalty);
      for (Index i = 0; i < count; ++i) {
        weight.col(i) = weights(genes, i);
        const Block part = data == 0
                               ? Block(-experiment[i] * weight.col(i))
                               : weight.col(i) * (table.z_of(genes, i) - mean - experiment[i]);
        total += part;
        precision += weight.col(i);
        sums[i] += part.sum();
        sums[count + i] += weight.col(i).sum();
      }
      const Block variance = (precision > 0).select(precision.inverse(), 0);
      const Block gene = total * variance;
      for (Index i = 0; i < count; ++i) sums[i] -= dot(gene, weight.col(i));
      if (effects == nullptr) return;
      effects->gene.segment(genes.begin, genes.size) = gene;
      effects->gene_variance.segment(genes.begin, genes.size) = variance;
    };
    const Vector sums = parallel_sum(table.genes(), table.piece_size(), 2 * count, execution, add);
    return MatrixView(sums.data(), count, 2);
  }

  Vector experiment_effects() const {
    const Index count = table.experiments();
    Vector effect = Vector::Zero(count);
    if (std::isinf(experiment_penalty)) return effect;
    for (Index i = 0; i < count; ++i) effect[i] = table.columns[i].mean - mean;

    const Matrix start = sweep(1, effect);
    const Array diagonal = start.col(1).array() + experiment_penalty;
    Vector residual = start.col(0) - experiment_penalty * effect;
    Vector direction = Vector::Zero(count);
    double last_size = 1;
    for (Index step = 0; step < 100 + 10 * count; ++step) {
      // Fixed effects are known only up to a constant, which rounding must not drive.
      if (gene_penalty == 0) residual.array() -= residual.mean();
      const Vector scaled = residual.array() / diagonal;
      if (scaled.cwiseAbs().maxCoeff() < 1e-14) break;
      const double size = scaled.dot(residual);
      direction = scaled + size / last_size * direction;
      last_size = size;
      const Vector image = experiment_penalty * direction - sweep(0, direction).col(0);
      const double curvature = direction.dot(image);
      if (!(curvature > 0)) break;
      effect += size / curvature * direction;
      residual -= size / curvature * image;
    }
    return effect;
  }

  Effects solve() const {
    Effects effects{experiment_effects(), Array(table.genes()), Array(table.genes())};
    sweep(1, effects.experiment, &effects);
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

GeneSquares gene_squares(const Table& table, double mean, const Execution& execution) {
  const Weights equal = [&](Range genes, Index i) { return table.presence(genes, i); };
  const Effects fixed = TwoWayFit{table, equal, mean, 0, 0, execution}.solve();

  // For each experiment: the two sums of squares, the df within genes, and their noise.
  const Index count = table.experiments();
  const auto add = [&](Range genes, Vector& flat) {
    MatrixOutput sums(flat.data(), count, 4);
    const Block leverage = fixed.gene_variance.segment(genes.begin, genes.size);
    const Block effect = fixed.gene.segment(genes.begin, genes.size) + mean;
    Block gene_mean = Block::Zero(genes.size);
    for (Index i = 0; i < count; ++i) gene_mean += leverage * table.z_of(genes, i);
    for (Index i = 0; i < count; ++i) {
      const Block present = table.presence(genes, i);
      const auto z = table.z_of(genes, i);
      sums(i, 0) += (present * (z - gene_mean).square()).sum();
      sums(i, 1) += (present * (z - effect - fixed.experiment[i]).square()).sum();
      sums(i, 2) += (present * (1 - leverage)).sum();
      sums(i, 3) += (present * (1 - leverage) * table.noise_of(genes, i).min(1e300)).sum();
    }
  };
  const Vector flat = parallel_sum(table.genes(), table.piece_size(), 4 * count, execution, add);
  const MatrixView sums(flat.data(), count, 4);
  const Squares within{sums.col(0).sum(), sums.col(3).sum(), std::round(sums.col(2).sum())};

  // Each df of the experiments takes away their average noise. That is exact without holes, or
  // with one df. Otherwise it errs by a share of the noise of order 1 / (shared genes).
  const auto lost = static_cast<double>(count - 1);
  const double average_noise = (sums.col(3).array() / sums.col(2).array()).mean();
  return {within, {sums.col(1).sum(), within.noise - lost * average_noise, within.df - lost}};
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
  // The bound keeps the weights finite when df is infinite and the residual component is 0.
  const Weights precision = [&](Range genes, Index i) -> Block {
    return (components.residual + table.noise_of(genes, i)).max(1e-8).inverse();
  };
  const TwoWayFit fit{
      table, precision, components.mean, 1 / components.gene, 1 / components.experiment, execution};
  return fit.solve();
}

void store_posterior(Table& table, const Components& components, const Effects& effects,
                     const Execution& execution) {
  const double residual = std::max(components.residual, 1e-300);
  parallel_for(table.experiments(), execution, [&](Index i) {
    for_each_block({0, table.genes()}, [&](Range genes) {
      const Block predicted =
          components.mean + effects.experiment[i] + effects.gene.segment(genes.begin, genes.size);
      Block posterior = predicted + (table.z_of(genes, i) - predicted) * residual /
                                        (residual + table.noise_of(genes, i));
      exp_in_place(posterior);
      table.z.col(i).segment(genes.begin, genes.size) = posterior;
    });
  });
}

}  // namespace vash::bage
