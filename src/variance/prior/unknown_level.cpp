#include "variance/prior/unknown_level.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "numeric/kernels.h"
#include "variance/posterior/posterior.h"
#include "variance/prior/sample.h"

namespace vash {
namespace {

/// Enough for steps of 0.3 on a curve that spans a thousandfold range of variances.
constexpr Index kLevels = 24;
/// The weight of an even spread over the grid, in genes. A handful of genes cannot outweigh it.
constexpr double kEvenGenes = 3;

Mixture scaled(Mixture prior, double log_factor) {
  for (InverseGamma& component : prior) component.rate *= std::exp(log_factor);
  return prior;
}

/// The most likely weights of the levels.
Vector level_weights(const Sample& sample, const Mixture& prior, const Array& levels) {
  Matrix likelihood(sample.counts().size(), kLevels);
  for (Index k = 0; k < kLevels; ++k) {
    Matrix parts = sample.log_densities(scaled(prior, levels[k]));
    const Vector largest = exponentiate_rows(parts);
    likelihood.col(k) = largest.array() + (parts * weights_of(prior)).array().log();
  }
  exponentiate_rows(likelihood);
  WeightOptions options;
  options.pseudo_counts = Vector::Constant(kLevels, kEvenGenes / kLevels);
  return fit_weights(likelihood, sample.counts(), options).weights;
}

}  // namespace

Array unknown_levels(const Variances& group, const Mixture& prior, double low, double high,
                     const Execution& execution) {
  Summary summary(data_origin(group));
  summary.add(group, 0, execution);
  Array levels = Array::LinSpaced(kLevels, low, high);
  Vector weights = Vector::Ones(kLevels);
  if (!summary.cells().empty()) {
    // The group may lie above the whole curve, as do proteins too weak to have an average. So the
    // grid reaches a factor e above the group's median, but at most 10 further, to keep it fine.
    const Sample sample(summary.nodes());
    const double middle = sample.quantile(0.5) - log_moments(prior).mean;
    levels = Array::LinSpaced(kLevels, low, std::clamp(middle + 1, high, high + 10));
    weights = level_weights(sample, prior, levels);
  }

  std::vector<Mixture> priors;
  for (Index k = 0; k < kLevels; ++k) priors.push_back(scaled(prior, levels[k]));
  Array result(group.size);
  parallel_ranges(group.size, kBlockSize, execution, [&](Index /*task*/, Range genes) {
    Matrix posterior(genes.size, kLevels);
    for (Index k = 0; k < kLevels; ++k) {
      VariancePosterior given_level(group, priors[k]);
      given_level.move_to(genes);
      posterior.col(k) = given_level.log_density() + std::log(weights[k]);
    }
    exponentiate_rows(posterior);
    const Array total = posterior.rowwise().sum();
    const Array mean = (posterior * levels.matrix()).array() / total;
    const Array square = (posterior * levels.square().matrix()).array() / total;
    result.segment(genes.begin, genes.size) = mean + (square - mean.square()).max(0.0).sqrt();
  });
  return result;
}

}  // namespace vash
