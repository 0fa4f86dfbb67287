// Step 2 of vash(): the prior g that maximises sum_j log p(s2hat_j | g) over the summary's nodes,
// or for the default a penalised form of it (adaptive.h). Every method that needs a prior for the
// variances starts here.
#pragma once

#include <vector>

#include "variance/prior/grid.h"
#include "variance/prior/sample.h"

namespace vash {

enum class PriorKind {
  kAdaptive,   ///< As flexible as the data support.
  kVariance,   ///< Unimodal in the variance.
  kPrecision,  ///< Unimodal in the precision.
  kEither,     ///< The more likely of those two.
  kAnyShape,
};

struct PriorOptions {
  PriorKind kind = PriorKind::kAdaptive;
  bool single_component = false;
  bool mode_of_single = false;  ///< Holds the mode at that of the one-component fit.
  Mixture given;                ///< If not empty, the components and their starting weights.
  bool fix_given = false;       ///< Keeps the given weights too.
  Vector given_pseudo_counts;   ///< One for each given component, or empty.
  GridOptions grid;
  FitControl control;
};

struct FittedPrior {
  PriorFit fit;
  PriorFit single;      ///< The most likely single inverse gamma, for comparison.
  double gain;          ///< In log-likelihood over that, on the genes that were used.
  double low_outliers;  ///< The genes that were not: see low_outliers.h.
};

/// `nodes` must not be empty. Log-likelihoods are those of s2hat.
FittedPrior fit_prior(const std::vector<Node>& nodes, const PriorOptions& options);

}  // namespace vash
