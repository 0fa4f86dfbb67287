#include "lemma/likelihood.h"

#include <cmath>
#include <optional>

#include "lemma/density.h"
#include "numeric/cholesky.h"

namespace vash::lemma {
namespace {

/// Where each sum of one component stands. They are the posterior means, over the gene's variance,
/// of the derivatives of its normal density over that density. Here r is the residual, a its
/// precision, b = a r, and k what multiplies the spread: the gene's variance if scaled, or else 1.
struct Offsets {
  explicit Offsets(Index q)
      : mean_spread(mean + q),
        mean_mean(mean_spread + q),
        precision(mean_mean + q * q),
        size(precision + q * q) {}
  static constexpr Index count = 0;          ///< 1.
  static constexpr Index observed = 1;       ///< k sum(b^2).
  static constexpr Index expected = 2;       ///< k sum(a). The spread's score s is half the gap.
  static constexpr Index spread_spread = 3;  ///< s^2 + k^2 sum(a^2 / 2 - a b^2).
  static constexpr Index mean = 4;           ///< b.
  Index mean_spread;                         ///< b (s - k a).
  Index mean_mean;                           ///< b b' - diag(a).
  Index precision;                           ///< diag(a).
  Index size;
};

// The sums are the log-likelihood, then those of each component, then the products of the scores.
Index component_start(Index q, int c) { return 1 + c * Offsets(q).size; }
Index products_start(Index q) { return component_start(q, kMostComponents); }

/// Adds one gene at a time to the sums. Each thread needs its own.
template <int Q>
class Accumulator {
 public:
  Accumulator(const Genes& genes, const Model& model, const Parameters& at)
      : genes_(genes), model_(model), density_(genes, model, at, false) {}

  void add(Index gene, double* sums) {
    const double count = genes_.count[gene];
    if (count == 0) return;
    const Index q = contrasts();
    const Index size = Layout{q}.size();
    density_.move_to(gene);
    sums[0] += count * density_.log_density;
    std::fill_n(score_.begin(), size, 0.0);
    for (int c = 0; c < model_.components; ++c) {
      if (density_.probability[c] > 0) add_component(c, count, sums + component_start(q, c));
    }
    double* products = sums + products_start(q);
    for (Index j = 0; j < size; ++j) {
      for (Index i = j; i < size; ++i) products[j * size + i] += count * score_[i] * score_[j];
    }
  }

 private:
  Index contrasts() const { return Q == 1 ? 1 : genes_.contrasts(); }

  void add_component(int c, double count, double* sums) {
    const Index q = contrasts();
    const ComponentDensity<Q>& component = density_.component[c];
    const double spread = density_.spread(c);
    double observed = 0;
    double expected = 0;
    double spread_spread = 0;
    Small<Q> precision = Small<Q>::Zero(q);
    Small<Q> mean_spread = Small<Q>::Zero(q);
    Square<Q> mean_mean = Square<Q>::Zero(q, q);
    for (std::size_t i = 0; i < component.weight.size(); ++i) {
      const double weight = component.weight[i];
      const double variance = component.variance[i];
      if (weight == 0) continue;
      const double k = c == 0 ? 0 : (model_.scaled ? variance : 1);
      const Small<Q> a = (variance * density_.unscaled.array() + k * spread).inverse();
      const Small<Q> b = a.cwiseProduct(component.residual);
      const Small<Q> squares = (k * b).cwiseProduct(b);
      const double s = 0.5 * (squares.sum() - k * a.sum());
      observed += weight * squares.sum();
      expected += weight * k * a.sum();
      spread_spread += weight * (s * s + (k * a).dot(0.5 * k * a - squares));
      precision += weight * a;
      mean_spread.array() += weight * b.array() * (s - k * a.array());
      mean_mean += (weight * b).lazyProduct(b.transpose());
    }

    // From the gene's own axes to the contrasts that all genes share.
    const auto axes = density_.axes();
    const auto rotated = [&](const Square<Q>& x) -> Square<Q> {
      return Square<Q>(axes.lazyProduct(x)).lazyProduct(axes.transpose());
    };
    const Small<Q> mean = axes.lazyProduct(Small<Q>(precision.cwiseProduct(component.residual)));
    const Square<Q> precisions = rotated(precision.asDiagonal());

    const double share = density_.probability[c] / component.total;
    const double scale = count * share;
    const Offsets at(q);
    const Layout layout{q};
    const auto vector_at = [&](double* from) { return Eigen::Map<Small<Q>>(from, q); };
    sums[Offsets::count] += count * density_.probability[c];
    sums[Offsets::observed] += scale * observed;
    sums[Offsets::expected] += scale * expected;
    sums[Offsets::spread_spread] += scale * spread_spread;
    vector_at(sums + Offsets::mean) += scale * mean;
    vector_at(sums + at.mean_spread) += scale * axes.lazyProduct(mean_spread);
    Eigen::Map<Square<Q>>(sums + at.mean_mean, q, q) += scale * (rotated(mean_mean) - precisions);
    Eigen::Map<Square<Q>>(sums + at.precision, q, q) += scale * precisions;
    vector_at(score_.data()) += share * mean;
    vector_at(score_.data() + layout.psi()) += kSign[c] * share * mean;
    if (c == 0) return;
    score_[layout.spread()] += 0.5 * share * (observed - expected);
    score_[layout.odds(c)] = density_.probability[c];
  }

  const Genes& genes_;
  const Model& model_;
  GeneDensity<Q> density_;
  std::array<double, 2 * kMostContrasts + kMostComponents> score_{};
};

template <int Q>
Vector sum_over_genes(const Genes& genes, const Model& model, const Parameters& at,
                      const Execution& execution) {
  const Index parameters = Layout{genes.contrasts()}.size();
  const Index size = products_start(genes.contrasts()) + parameters * parameters;
  const auto add_block = [&](Range block, Vector& sums) {
    Accumulator<Q> accumulator(genes, model, at);
    for (Index gene = block.begin; gene < block.end(); ++gene) accumulator.add(gene, sums.data());
  };
  return parallel_sum(genes.size(), 4 * kBlockSize, size, execution, add_block);
}

double total_count(const Vector& sums, Index q) {
  double total = 0;
  for (int c = 0; c < kMostComponents; ++c) total += sums[component_start(q, c)];
  return total;
}

}  // namespace

Evaluation::Evaluation(const Genes& genes, const Model& model, const Parameters& at,
                       const Execution& execution)
    : model_(model),
      at_(at),
      sums_(genes.contrasts() == 1 ? sum_over_genes<1>(genes, model, at, execution)
                                   : sum_over_genes<kMostContrasts>(genes, model, at, execution)) {}

// Louis's identity: the Hessian of log(f) is f'' / f less the product of the scores.
Quadratic Evaluation::derivatives() const {
  const Index q = at_.tau.size();
  const Layout layout{q};
  const Offsets at(q);
  const double genes = total_count(sums_, q);
  Vector gradient = Vector::Zero(layout.size());
  Matrix lower = MatrixView(&sums_[products_start(q)], layout.size(), layout.size());
  for (int c = 0; c < model_.components; ++c) {
    const double* sums = &sums_[component_start(q, c)];
    // Entry i of tau and psi together moves the component's mean in contrast i % q by this.
    const auto slope = [&](Index i) { return i < q ? 1 : kSign[c]; };
    for (Index i = 0; i < 2 * q; ++i) {
      const double mean = slope(i) * sums[Offsets::mean + i % q];
      gradient[i] += mean;
      for (Index j = 0; j <= i; ++j) {
        lower(i, j) -= slope(i) * slope(j) * sums[at.mean_mean + (j % q) * q + i % q];
      }
      lower(layout.spread(), i) -= slope(i) * sums[at.mean_spread + i % q];
      if (c > 0) lower(layout.odds(c), i) -= mean;
    }
    if (c == 0) continue;
    const double spread = 0.5 * (sums[Offsets::observed] - sums[Offsets::expected]);
    const double excess = sums[Offsets::count] - genes * at_.weight[c];
    gradient[layout.spread()] += spread;
    gradient[layout.odds(c)] = excess;
    lower(layout.spread(), layout.spread()) -= sums[Offsets::spread_spread];
    lower(layout.odds(c), layout.spread()) -= spread;
    lower(layout.odds(c), layout.odds(c)) -= excess;
    for (int other = 1; other <= c; ++other) {
      lower(layout.odds(c), layout.odds(other)) -= genes * at_.weight[c] * at_.weight[other];
    }
  }
  return {log_likelihood(), gradient, lower.selfadjointView<Eigen::Lower>()};
}

// tau and psi solve one weighted least-squares problem over all components. The spread takes a
// multiplicative step towards the root of its score.
Parameters Evaluation::em_update() const {
  const Index q = at_.tau.size();
  const Offsets at(q);
  Parameters next = at_;
  Matrix system = Matrix::Zero(2 * q, 2 * q);
  Vector right = Vector::Zero(2 * q);
  double observed = 0;
  double expected = 0;
  for (int c = 0; c < model_.components; ++c) {
    const double* sums = &sums_[component_start(q, c)];
    const auto slope = [&](Index i) { return i < q ? 1 : kSign[c]; };
    for (Index i = 0; i < 2 * q; ++i) {
      right[i] += slope(i) * sums[Offsets::mean + i % q];
      for (Index j = 0; j <= i; ++j) {
        system(i, j) += slope(i) * slope(j) * sums[at.precision + (j % q) * q + i % q];
      }
    }
    observed += sums[Offsets::observed];
    expected += sums[Offsets::expected];
    next.weight[c] = sums[Offsets::count] / total_count(sums_, q);
  }
  if (const std::optional<Vector> step = solve_positive_definite(system, right)) {
    next.tau += step->head(q);
    next.psi += step->tail(q);
  }
  if (expected > 0) next.spread *= std::sqrt(observed / expected);
  return next;
}

}  // namespace vash::lemma
