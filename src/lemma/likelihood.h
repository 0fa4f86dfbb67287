// The log-likelihood of the contrasts given the variances' data, and the steps that raise it.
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
