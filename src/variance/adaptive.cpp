#include "variance/adaptive.h"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "numeric/kernels.h"
#include "numeric/special.h"
#include "variance/islands.h"
#include "variance/refine.h"

namespace vash {
namespace {

double knob(const char* name, double value) {
  const char* s = std::getenv(name);
  return s ? std::atof(s) : value;
}

constexpr std::size_t kMostComponents = 8;

/// The log-likelihood less a price for each component beyond the first.
double score(const PriorFit& fit, double genes) {
  const double price = (fit.family == Family::kNone ? knob("PF", 1.5) : knob("PU", 1)) * 0.5 *
                       std::log(std::max(genes, knob("NMIN", 1000)));
  return fit.log_likelihood - price * static_cast<double>(fit.mixture.size() - 1);
}

/// Components that could be added to a fit.
Mixture candidates(const Sample& sample, const PriorFit& fit) {
  Mixture result;
  if (fit.family != Family::kNone) {
    const double mode = location_of(fit.family, fit.mixture[0]);
    for (const double excess : {0.1, 0.4, 1.5, 5.0, 15.0, 50.0, 200.0}) {
      result.push_back(component_at(fit.family, 0, shape_floor(fit.family) + excess, mode));
    }
    return result;
  }
  const double low = sample.quantile(0);
  const double high = sample.quantile(1);
  const double bulk_low = sample.quantile(0.02);
  const double bulk_high = sample.quantile(0.98);
  const double step = (bulk_high - bulk_low) / 8;
  const double shape = std::clamp(2 / (step * step), 2.0, 200.0);
  for (int i = 0; i <= 8; ++i)
    result.push_back(component_at(Family::kNone, 0, shape, std::exp(bulk_low + i * step)));
  for (const double at : {low, (low + bulk_low) / 2, (high + bulk_high) / 2, high}) {
    result.push_back(component_at(Family::kNone, 0, 2, std::exp(at)));
  }
  return result;
}

/// The fit with the candidate that helps it most, while the other components stay put.
Mixture with_best_candidate(const Sample& sample, const PriorFit& fit) {
  Mixture all = candidates(sample, fit);
  const auto count = static_cast<Index>(all.size());
  all.insert(all.end(), fit.mixture.begin(), fit.mixture.end());
  Matrix likelihood = sample.log_densities(all);
  exponentiate_rows(likelihood);
  Array current = Array::Zero(likelihood.rows());
  for (Index k = count; k < likelihood.cols(); ++k)
    current += all[k].weight * likelihood.col(k).array();

  InverseGamma best = all[0];
  double best_gain = -kInfinity;
  for (Index k = 0; k < count; ++k) {
    // The gain is sum_i count_i log(1 + w excess_i). It is concave in the weight w.
    const Array excess = likelihood.col(k).array() / current - 1;
    double weight = 0.5 / sample.genes();
    for (int step = 0; step < 4; ++step) {
      const Array slope = excess / (1 + weight * excess);
      const Array weighted = slope * sample.counts().array();
      weight =
          std::clamp(weight + weighted.sum() / (dot(weighted, slope) + 1e-300), weight / 2, 0.5);
    }
    Array gains = weight * excess;
    log1p_in_place(gains);
    const double gain = dot(gains, sample.counts());
    if (gain > best_gain) {
      best_gain = gain;
      best = {weight, all[k].shape, all[k].rate};
    }
  }
  best.weight = std::max(best.weight, 1 / (1 + sample.genes()));
  Mixture grown = fit.mixture;
  for (InverseGamma& component : grown) component.weight *= 1 - best.weight;
  grown.push_back(best);
  return grown;
}

/// One component as two: a wider and a narrower with its mode, or one on each side of it.
Mixture split(const InverseGamma& component, Family family) {
  const double location = location_of(family, component);
  if (family == Family::kNone) {
    const double shift = std::exp(0.7 * std::sqrt(trigamma(component.shape)));
    return {component_at(family, 0.5, 2 * component.shape, location / shift),
            component_at(family, 0.5, 2 * component.shape, location * shift)};
  }
  const double floor = shape_floor(family);
  const double excess = component.shape - floor;
  return {component_at(family, 0.4, floor + excess / 2, location),
          component_at(family, 0.6, floor + excess * 2, location)};
}

class Search {
 public:
  Search(const Sample& sample, const FitControl& control) : sample_(sample), control_(control) {}

  /// The best-scoring mixture of a family, grown from one component.
  PriorFit grow(PriorFit fit) {
    PriorFit best = fit;
    while (fit.mixture.size() < kMostComponents) {
      PriorFit next = refine(with_best_candidate(sample_, fit), fit.family);
      if (fit.mixture.size() == 1 && knob("SPLIT", 1) > 0) {
        const PriorFit halves = refine(split(fit.mixture[0], fit.family), fit.family);
        if (halves.log_likelihood > next.log_likelihood) next = halves;
      }
      if (score(next, sample_.genes()) <= score(best, sample_.genes())) break;
      best = fit = next;
    }
    return best;
  }

  int iterations() const { return iterations_; }

 private:
  PriorFit refine(const Mixture& start, Family family) {
    PriorFit fit = refine_mixture(sample_, start, family, knob("TOL", 0.01), control_);
    iterations_ += fit.iterations;
    if (knob("TRACE", 0) > 0) {
      std::printf("fam %d K %zu it %d ll %.2f:", (int)family, start.size(), fit.iterations,
                  fit.log_likelihood);
      for (auto& c : fit.mixture)
        std::printf(" (%.3g %.3g %.3g)", c.weight, c.shape, c.rate / c.shape);
      std::printf("\n");
    }
    return fit;
  }

  const Sample& sample_;
  const FitControl& control_;
  int iterations_ = 0;
};

/// Few genes leave a component's shape uncertain, which widens the predictive distribution.
void allow_for_uncertainty(PriorFit& fit, const Sample& sample, bool keep_mode) {
  const Family family = keep_mode ? fit.family : Family::kNone;
  const double floor = shape_floor(family);
  for (InverseGamma& component : fit.mixture) {
    const double information = component.weight * sample.genes() * sample.mean_df();
    const double excess = 1 / (1 / (component.shape - floor) + knob("U", 4) / information);
    component =
        component_at(family, component.weight, floor + excess, location_of(family, component));
  }
}

PriorFit fit_island(const Sample& sample, const PriorFit& single, const FitControl& control) {
  Search search(sample, control);
  PriorFit best = single;
  bool first = true;
  for (const Family family : {Family::kVariance, Family::kPrecision, Family::kNone}) {
    if (control.mode && family == Family::kNone) continue;
    if (knob("ONLY", -1) >= 0 && knob("ONLY", -1) != (int)family) continue;
    PriorFit start = control.mode ? fit_single(sample, family, control) : single;
    start.family = family;
    if (start.mixture[0].shape < shape_floor(family) + kLeastShape) {
      start.mixture[0].shape = shape_floor(family) + 0.2;
      start.log_likelihood = sample.log_likelihood(start.mixture);
    }
    const PriorFit grown = search.grow(start);
    if (first || score(grown, sample.genes()) > score(best, sample.genes())) best = grown;
    first = false;
  }
  best = refine_mixture(sample, best.mixture, best.family, 1e-10, control);
  best.iterations += search.iterations();
  allow_for_uncertainty(best, sample, control.mode || best.mixture.size() > 1);
  return best;
}

}  // namespace

PriorFit fit_adaptive(const Sample& sample, const PriorFit& single, const FitControl& control) {
  const std::vector<std::vector<Node>> groups = islands(sample.nodes());
  PriorFit fit{{}, Family::kNone, 0, 0, 0, true};
  if (groups.size() == 1 || control.mode) {
    fit = fit_island(sample, single, control);
  } else {
    // Variances far from all others get their own components, and have no say in the rest.
    for (const std::vector<Node>& group : groups) {
      const Sample island(group);
      const PriorFit part = fit_island(island, fit_single(island, Family::kNone, control), control);
      for (InverseGamma component : part.mixture) {
        component.weight *= island.genes() / sample.genes();
        fit.mixture.push_back(component);
      }
      fit.iterations += part.iterations;
      fit.converged = fit.converged && part.converged;
    }
  }

  WeightOptions options;
  options.start = weights_of(fit.mixture);
  options.max_iterations = control.max_iterations;
  options.execution = control.execution;
  PriorFit result =
      weighted_prior(fit.mixture, fit.family, sample.fit_weights(fit.mixture, options));
  result.iterations += fit.iterations;
  result.converged = result.converged && fit.converged;
  return result;
}

}  // namespace vash
