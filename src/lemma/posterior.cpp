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
  explicit Moments(Index q) : mean(Small<Q>::Zero(q)), squares(Square<Q>::Zero(q, q)) {}

  void add(double weight, const Small<Q>& centre, const Small<Q>& variance) {
    if (!(weight > 0)) return;
    const double before = total;
    total += weight;
    const double share = weight / total;
    const Small<Q> gap = centre - mean;
    mean += share * gap;
    squares += (before * share * gap).lazyProduct(gap.transpose());
    squares.diagonal() += weight * variance;
  }

  double statistic() const {
    if constexpr (Q == 1) return mean[0] / std::sqrt(squares(0, 0) / total);
    // Only rounding makes the covariance singular, and then its diagonal must do.
    const Vector solved = solve_positive_definite(squares, mean)
                              .value_or(Vector(mean.cwiseQuotient(squares.diagonal())));
    return total * mean.dot(solved) / static_cast<double>(mean.size());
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
    const Small<Q> error = variance * density.unscaled;
    const Small<Q> kept = spread / (spread + error.array());
    moments.add(scale * weight, kSign[c] * density.psi + kept.cwiseProduct(component.residual),
                kept.cwiseProduct(error));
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
    const Small<Q> effect = density.axes().lazyProduct(moments.mean);
    result.log_density[gene] = density.log_density;
    result.lfdr[gene] = density.probability[0];
    result.log_ratio[gene] =
        largest - log_changed - null.log_scale + std::log(moments.total / null.total);
    result.statistic[gene] = moments.statistic();
    result.distance[gene] = (null.residual.array().square() / density.unscaled.array()).sum();
    result.effect.row(gene) = (density.probability[1] + density.probability[2]) * effect;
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
