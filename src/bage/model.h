// The model of bage() (Ji, Liu and Nettleton 2012, equation 3):
//   log(s2) = mean + experiment effect + gene effect + residual,
// with all three normal. The shrunken variance is exp(E[log(s2) | z]), their equation 7.
#pragma once

#include "bage/table.h"

namespace vash::bage {

/// The mean, and the variances of the three random terms.
struct Components {
  double mean;
  double gene;
  double experiment;
  double residual;
};

struct Effects {
  Vector experiment;
  Vector gene;
  Vector gene_variance;  ///< The posterior variance of the gene effects, given the others.
};

/// Moment estimates, by Henderson's method of fitting constants. On a table without holes that is
/// the two-way analysis of variance. The experiments must be linked by shared genes.
Components estimate_components(const Table& table, const Execution& execution);

/// The posterior means of the effects.
Effects posterior_effects(const Table& table, const Components& components,
                          const Execution& execution);

/// Replaces each z with exp(w z + (1 - w) predicted), where `predicted` is the mean plus both
/// effects, and w = residual / (residual + noise): the paper's equation 8.
void store_posterior(Table& table, const Components& components, const Effects& effects,
                     const Execution& execution);

}  // namespace vash::bage
