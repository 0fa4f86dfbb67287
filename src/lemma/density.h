// A gene's density in each component, with its variance integrated out:
//   f_c(d) = integral of N(d; tau + sign_c psi, s2 unscaled + spread_c) p(s2 | s2hat) ds2.
// The paper replaces this integral, its equation 7, with a Laplace approximation.
//
// Every model comes down to a few weighted values of the variance, given the gene's contrasts:
// - A known variance is one value.
// - If the whole variance of the contrasts is a multiple of the gene's, their density is a t
//   density and the precision stays gamma. Two Gauss points have its first three moments.
// - Otherwise the values are those of a trapezoid rule in the log precision.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "lemma/genes.h"
#include "lemma/model.h"
#include "numeric/kernels.h"
#include "numeric/log_gamma_rule.h"
#include "numeric/special.h"

namespace vash::lemma {

/// A value for each contrast of one gene, or for each pair of them, on the stack. `Q` is 1 for one
/// contrast, whose loops then vanish, or else kMostContrasts.
template <int Q>
using Small = Eigen::Matrix<double, Q == 1 ? 1 : Eigen::Dynamic, 1, 0, Q, 1>;
template <int Q>
using Square =
    Eigen::Matrix<double, Small<Q>::RowsAtCompileTime, Small<Q>::RowsAtCompileTime, 0, Q, Q>;

/// The density of one component at one gene, without the powers of 2 pi, as
/// exp(log_scale) * sum(weight). The weights are those of the variance's posterior.
template <int Q>
class ComponentDensity {
 public:
  Small<Q> residual;  ///< From the component's mean, along the gene's axes.
  std::vector<double> variance;
  std::vector<double> weight;
  double log_scale = 0;
  double total = 0;  ///< sum(weight).

  /// `rival` is the log density that this component competes with. Terms far below it cannot
  /// matter to the gene's whole density, and may be left out.
  void integrate(const Genes& genes, Index gene, const Small<Q>& unscaled, double spread,
                 bool scaled, double rival) {
    variance.clear();
    weight.clear();
    factor_.clear();
    log_scale = -kInfinity;
    for (Index k = 0; k < genes.parts_per_gene; ++k) {
      const VariancePart& part = genes.parts[gene * genes.parts_per_gene + k];
      const Quadrature& rule = genes.rules[part.rule];
      if (part.log_weight == -kInfinity) continue;
      if (rule.shape == kInfinity) {
        add_known(part,
                  normal_terms(part.variance, unscaled, (scaled ? part.variance : 1) * spread));
      } else if (scaled || spread == 0) {
        add_conjugate(part, rule, normal_terms(part.variance, unscaled, part.variance * spread));
      } else {
        add_quadrature(part, rule, unscaled, spread, rival);
      }
    }
    finish(genes.parts_per_gene == 1 && weight.size() <= 2 && weight[0] == weight.back());
  }

 private:
  /// The normal density of the residual is exp(-log_root - distance).
  struct NormalTerms {
    double log_root;
    double distance;
  };

  NormalTerms normal_terms(double value, const Small<Q>& unscaled, double added) const {
    NormalTerms terms{0, 0};
    for (Index j = 0; j < residual.size(); ++j) {
      const double whole = value * unscaled[j] + added;
      terms.log_root += 0.5 * std::log(whole);
      terms.distance += 0.5 * residual[j] * residual[j] / whole;
    }
    return terms;
  }

  /// Until finish(), a value's weight is exp(weight) * sqrt(factor_).
  void add(double value, double log_weight, double squared_factor) {
    variance.push_back(value);
    weight.push_back(log_weight);
    factor_.push_back(squared_factor);
    log_scale = std::max(log_scale, log_weight);
  }

  void add_known(const VariancePart& part, NormalTerms terms) {
    add(part.variance, part.log_weight - terms.log_root - terms.distance, 1);
  }

  void add_conjugate(const VariancePart& part, const Quadrature& rule, NormalTerms terms) {
    const double shape = rule.shape + 0.5 * static_cast<double>(residual.size());
    const double log_density = part.log_weight + rule.log_t_constant - terms.log_root -
                               shape * std::log(1 + terms.distance / rule.shape);
    const double rate = part.variance * (rule.shape + terms.distance);
    // The two-point Gauss rule of a gamma has the nodes (shape + 1 -+ sqrt(shape + 1)) / rate.
    const double root = std::sqrt(shape + 1);
    const double share = 0.5 + 0.5 / root;
    add(rate / (shape + 1 - root), log_density, share * share);
    add(rate / (shape + 1 + root), log_density, (1 - share) * (1 - share));
  }

  // An outlier gives the integrand a second peak at a large variance. So the walk to larger
  // variances goes on until even a perfect fit could not make up for their prior weight.
  void add_quadrature(const VariancePart& part, const Quadrature& rule, const Small<Q>& unscaled,
                      double spread, double rival) {
    const double constant = part.log_weight + rule.log_constant -
                            normal_terms(part.variance, unscaled, spread).log_root;
    // The likelihood falls as 1 / sqrt(variance), so 1e14 times past its peak it is down by 1e-7.
    double largest = 0;
    for (Index j = 0; j < residual.size(); ++j) {
      const double reach = part.variance + (spread + residual[j] * residual[j]) / unscaled[j];
      largest = std::max(largest, 1e14 * reach);
    }
    const double shrink = 1 / rule.ratio;
    double x = rule.top;
    double precision = rule.top_value;
    double value = part.variance / precision;
    while (true) {
      const double prior = constant + rule.shape * (1 + x - precision);
      double squares = 0;
      double narrowing = 1;  // The normal's determinant at part.variance, over that at `value`.
      for (Index j = 0; j < residual.size(); ++j) {
        const double inverse = 1 / (value * unscaled[j] + spread);
        squares += residual[j] * residual[j] * inverse;
        narrowing *= (part.variance * unscaled[j] + spread) * inverse;
      }
      add(value, prior - 0.5 * squares, std::max(narrowing, 1e-300));
      if (x < 0 &&
          !(prior > std::max(log_scale, rival) - log_gamma_rule::kDepth && value < largest))
        return;
      x -= rule.step;
      precision *= shrink;
      value *= rule.ratio;
    }
  }

  /// Turns the log weights into weights. If they are all equal, that needs no exponentials.
  void finish(bool equal_logs) {
    total = 0;
    if (equal_logs) {
      for (std::size_t i = 0; i < weight.size(); ++i) total += weight[i] = std::sqrt(factor_[i]);
      return;
    }
    // The vector kernels are quickest on multiples of four values.
    const std::size_t size = weight.size();
    for (double& log_weight : weight) log_weight -= log_scale;
    while (weight.size() % 4 != 0) {
      weight.push_back(0);
      factor_.push_back(0);
    }
    exp_in_place(weight);
    sqrt_in_place(factor_);
    weight.resize(size);
    for (std::size_t i = 0; i < size; ++i) total += weight[i] *= factor_[i];
  }

  std::vector<double> factor_;
};

/// All components at one gene at a time. Each thread needs its own.
template <int Q>
class GeneDensity {
 public:
  /// Unless `exact`, a component is accurate only as a share of the gene's whole density.
  GeneDensity(const Genes& genes, const Model& model, const Parameters& at, bool exact)
      : genes_(genes), model_(model), at_(at), exact_(exact) {
    for (int c = 0; c < model.components; ++c) log_weight_[c] = std::log(at.weight[c]);
  }

  std::array<ComponentDensity<Q>, kMostComponents> component;
  std::array<double, kMostComponents> probability{};
  double log_density = 0;
  Small<Q> unscaled;
  Small<Q> psi;  ///< Along the gene's axes.

  void move_to(Index gene) {
    const Index size = genes_.contrasts();
    if constexpr (Q != 1) axes_ = &genes_.axes(0, gene);
    const auto own = [&](const double* from) { return Eigen::Map<const Small<Q>>(from, size); };
    unscaled = own(&genes_.unscaled(0, gene));
    psi = axes().transpose().lazyProduct(own(at_.psi.data()));
    const Small<Q> shifted = own(&genes_.difference(0, gene)) - own(at_.tau.data());
    const Small<Q> centred = axes().transpose().lazyProduct(shifted);

    double largest = -kInfinity;
    for (int c = 0; c < model_.components; ++c) {
      component[c].residual = centred - kSign[c] * psi;
      const double rival = exact_ || c == 0 ? -kInfinity : log_term(0) - log_weight_[c];
      component[c].integrate(genes_, gene, unscaled, spread(c), model_.scaled, rival);
      largest = std::max(largest, log_term(c));
    }
    double total = 0;
    for (int c = 0; c < model_.components; ++c) {
      const double gap = log_term(c) - largest;
      total += probability[c] = component[c].total * (gap == 0 ? 1 : std::exp(gap));
    }
    for (double& share : probability) share /= total;
    log_density = largest + std::log(total) - 0.5 * static_cast<double>(size) * std::log(2 * kPi);
  }

  double spread(int c) const { return c == 0 ? 0 : at_.spread; }
  /// The logarithm of the component's weight times its scale.
  double log_term(int c) const { return log_weight_[c] + component[c].log_scale; }

  /// The gene's axes, as columns, in the contrasts that all genes share.
  auto axes() const {
    if constexpr (Q == 1) {
      return Square<Q>(1.0);
    } else {
      return MatrixView(axes_, unscaled.size(), unscaled.size());
    }
  }

 private:
  const Genes& genes_;
  const Model& model_;
  const Parameters& at_;
  bool exact_;
  std::array<double, kMostComponents> log_weight_{};
  const double* axes_ = nullptr;
};

}  // namespace vash::lemma
