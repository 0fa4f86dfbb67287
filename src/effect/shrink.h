// Applies a prior to all the genes. The lfdr is P(effect = 0), and the lfsr the smaller of
// P(effect >= 0) and P(effect <= 0) (Stephens 2017, equations 6 and 7). Weights must be positive.
#pragma once

#include "effect/model.h"
#include "numeric/parallel.h"

namespace vash::effect {

/// Where the results go, one per gene.
struct ShrinkageOutput {
  double* negative;
  double* zero;
  double* positive;
  double* false_sign;
  double* mean;
  double* sd;
};

/// Sums over the informative genes.
struct ShrinkageTotals {
  double log_likelihood;
  double log_ratio;  ///< Against effects that are all zero.
};

ShrinkageTotals shrink_effects(const Effects& effects, const EffectPrior& prior,
                               const ShrinkageOutput& output, const Execution& execution);

/// Fills `output` with P(effect < low) + P(effect > high).
void probability_outside(const Effects& effects, const EffectPrior& prior, const PerGene& low,
                         const PerGene& high, double* output, const Execution& execution);

/// Fills `output` with a column of quantiles for each column of `probabilities`, which has one row
/// per gene, or one row for all.
void posterior_quantiles(const Effects& effects, const EffectPrior& prior,
                         const MatrixView& probabilities, MatrixOutput output,
                         const Execution& execution);

}  // namespace vash::effect
