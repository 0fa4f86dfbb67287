// The log-likelihood of the contrasts given the observed variances, sum_g log(sum_c p_c f_c(d_g))
// with the densities of density.h, and the steps that raise it. The EM update is that of the
// paper's equations 11 to 14, except that tau is estimated from all components, not the null alone.
#pragma once

#include "lemma/genes.h"
#include "lemma/model.h"
#include "numeric/newton.h"

namespace vash::lemma {

/// What one pass over the genes tells about a point.
class Evaluation {
 public:
  Evaluation(const Genes& genes, const Model& model, const Parameters& at,
             const Execution& execution);

  double log_likelihood() const { return sums_[0]; }
  /// In the order of Layout.
  Quadratic derivatives() const;
  /// The EM update, with each gene's component and variance as the missing data.
  Parameters em_update() const;

 private:
  Model model_;
  Parameters at_;
  Vector sums_;
};

}  // namespace vash::lemma
