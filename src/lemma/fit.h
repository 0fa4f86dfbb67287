// The maximum-likelihood fit of the two-groups model: the search among the local maxima, or peaks,
// of the likelihood in likelihood.h.
#pragma once

#include "lemma/genes.h"
#include "lemma/model.h"

namespace vash::lemma {

struct Fit {
  Parameters parameters;
  Matrix curvature;  ///< Minus the Hessian of the log-likelihood, in the order of Layout.
  bool has_signal;   ///< If not, only tau is estimated, and the other weights are nearly zero.
  bool has_spread;   ///< If not, the spread is at its lower bound.
  double gain;       ///< In log-likelihood of the best peak found, over the null component alone.
  int steps;
  bool converged;
};

/// Maximises from several starts by SQUAREM and Newton's method on representatives of the genes,
/// and takes the best peaks to the top on all genes.
///
/// Without signal the likelihood is flat along ridges on which any share of the genes, up to all,
/// has effects of nearly zero. So a peak must beat the null component alone by a BIC-like penalty,
/// max(4, log(genes) / 2) + 1.5 (contrasts - 1), and by twice that if it leaves under half of the
/// genes null. Peaks that only swap the labels of the null and non-null genes are passed over.
Fit fit_model(const Genes& genes, const Model& model, int max_steps, const Execution& execution);

}  // namespace vash::lemma
