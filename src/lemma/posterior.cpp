#include "lemma/posterior.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "lemma/density.h"
#include "numeric/cholesky.h"

namespace vash::lemma {
namespace {

/// The mean and covariance of a mixture of normals, updated one at a time without cancellation.
template <int Q>
struct Moments {
  explicit Moments(Index q) : mean(q), squares(q) {}

  void add(double weight, const Small<Q>& centre, const Small<Q>& variance) {
    if (!(weight > 0)) return;
    const double before = total;
    total += weight;
    const double share = weight / total;
    Small<Q> gap = centre;
    gap.add(-1, mean);
    mean.add(share, gap);
    squares.add_outer(before * share, gap);
    for (Index j = 0; j < gap.size(); ++j) squares(j, j) += weight * variance[j];
  }

  double statistic() const {
    if constexpr (Q == 1) return mean[0] / std::sqrt(squares(0, 0) / total);
    const Index q = mean.size();
    Vector centre(q);
    Matrix matrix(q, q);
    for (Index j = 0; j < q; ++j) {
      centre[j] = mean[j];
      for (Index i = 0; i < q; ++i) matrix(i, j) = squares(i, j);
    }
    const std::optional<Vector> solved = solve_positive_definite(matrix, centre);
    // Only rounding makes the covariance singular, and then its diagonal must do.
    double form = 0;
    for (Index j = 0; j < q; ++j)
      form += mean[j] * (solved ? (*solved)[j] : mean[j] / squares(j, j));
    return total * form / static_cast<double>(q);
  }

  double total = 0;
  Small<Q> mean;
  Square<Q> squares;
};

/// Adds the effect's posterior in component `c`, whose weights are multiplied by `scale`.
template <int Q>
void add_effects(const GeneDensity<Q>& density, int c, bool scaled, double scale,
                 Moments<Q>& moments) {
  const ComponentDensity<Q>& component = density.component[c];
  const auto add = [&](double weight, double variance) {
    const double spread = density.spread(c) * (scaled ? variance : 1);
    Small<Q> centre(density.psi.size());
    Small<Q> uncertainty(centre.size());
    for (Index j = 0; j < centre.size(); ++j) {
      const double error = variance * density.unscaled[j];
      const double kept = spread / (spread + error);
      centre[j] = kSign[c] * density.psi[j] + kept * component.residual[j];
      uncertainty[j] = kept * error;
    }
    moments.add(scale * weight, centre, uncertainty);
  };
  if (!scaled) {
    for (std::size_t i = 0; i < component.weight.size(); ++i) {
      add(component.weight[i], component.variance[i]);
    }
    return;
  }
  // The posterior is a t distribution, which may have no variance. Its squared scale stands in.
  double precision = 0;
  for (std::size_t i = 0; i < component.weight.size(); ++i) {
    precision += component.weight[i] / component.variance[i];
  }
  add(component.total, component.total / precision);
}

template <int Q>
void fill(const Genes& genes, const Model& model, const Parameters& parameters, Range range,
          Posteriors& result) {
  GeneDensity<Q> density(genes, model, parameters, true);
  const double log_changed = std::log(parameters.weight[1] + parameters.weight[2]);
  for (Index gene = range.begin; gene < range.end(); ++gene) {
    density.move_to(gene);
    const double largest = std::max(density.log_term(1), density.log_term(model.components - 1));
    Moments<Q> moments(genes.contrasts());
    for (int c = 1; c < model.components; ++c) {
      add_effects(density, c, model.scaled, std::exp(density.log_term(c) - largest), moments);
    }
    const ComponentDensity<Q>& null = density.component[0];
    const Small<Q> effect = density.from_axes(moments.mean);
    result.log_density[gene] = density.log_density;
    result.lfdr[gene] = density.probability[0];
    result.log_ratio[gene] =
        largest - log_changed - null.log_scale + std::log(moments.total / null.total);
    result.statistic[gene] = moments.statistic();
    result.distance[gene] = 0;
    for (Index j = 0; j < effect.size(); ++j) {
      result.distance[gene] += null.residual[j] * null.residual[j] / density.unscaled[j];
      result.effect(gene, j) = (density.probability[1] + density.probability[2]) * effect[j];
    }
  }
}

}  // namespace

Posteriors posteriors(const Genes& genes, const Model& model, const Parameters& parameters,
                      const Execution& execution) {
  const Index size = genes.size();
  Posteriors result{Vector(size), Vector(size), Vector(size),
                    Vector(size), Vector(size), Matrix(size, genes.contrasts())};
  parallel_ranges(size, kBlockSize, execution, [&](Index, Range range) {
    if (genes.contrasts() == 1) return fill<1>(genes, model, parameters, range, result);
    fill<kMostContrasts>(genes, model, parameters, range, result);
  });
  return result;
}

}  // namespace vash::lemma
