// The weights of the prior of the effects. They maximise
//   sum_j log(sum_k weight_k l_jk) + sum_k (lambda_k - 1) log(weight_k),
// where l_jk is the density of estimate j under component k (Stephens 2017, equation 19).
#pragma once

#include "effect/model.h"
#include "mixture/weights.h"

namespace vash::effect {

/// The largest sqrt((estimate - mode)^2 - error^2), or 0 if no estimate lies that far out. Twice
/// this is the width of the grid's widest component.
double largest_excess(Index size, const PerGene& estimate, const PerGene& error, double mode);

/// Maximises the penalised likelihood over the weights of the components of `grid`.
///
/// `counts` weight the genes. Likelihoods are kept in memory up to `bytes`, and the rest are
/// computed anew in each pass. The log-likelihoods that come back are those of the estimates.
WeightFit fit_effect_prior(const Effects& effects, const EffectPrior& grid, const PerGene& counts,
                           WeightOptions options, double bytes);

/// Fills a matrix, genes by components, with likelihoods whose largest in each row is 1.
void effect_likelihoods(const Effects& effects, const EffectPrior& grid, MatrixOutput output,
                        const Execution& execution);

}  // namespace vash::effect
