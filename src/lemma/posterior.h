// What the fitted two-groups model says about each gene: its lfdr, p0 f0 / sum_c p_c f_c (Bar et
// al. 2010, equations 3 and 18), and the posterior of its effect.
#pragma once

#include "lemma/genes.h"
#include "lemma/model.h"

namespace vash::lemma {

/// One row per gene.
struct Posteriors {
  Vector log_density;
  Vector lfdr;
  Vector log_ratio;  ///< Of the non-null density to the null density.
  /// The effect's posterior mean over its standard deviation, given that it is not null. With
  /// several contrasts it is the matching quadratic form, over their number.
  Vector statistic;
  Vector distance;  ///< The squared Mahalanobis distance from tau, if the gene's variance were 1.
  Matrix effect;    ///< The posterior mean, with one column per contrast.
};

Posteriors posteriors(const Genes& genes, const Model& model, const Parameters& parameters,
                      const Execution& execution);

}  // namespace vash::lemma
