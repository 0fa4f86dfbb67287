// Sample weights (Ritchie et al. 2006; Liu et al. 2015). The log variance of a value is a gene's
// term plus a sample's. This is the REML likelihood of the samples' terms, at its maximum in each
// gene's. Its parts add across blocks of rows, and R/weights-samples.R maximises it.
#pragma once

#include <vector>

#include "linear/batch.h"

namespace vash::weights {

/// Each sample's share of the residuals, summed over the genes. The score of a sample's log
/// variance is half of `observed` less `expected`.
struct SampleScores {
  double log_likelihood;  ///< Up to a constant.
  Vector observed;        ///< Its weighted squared residuals, each over the gene's variance.
  Vector expected;        ///< One less its leverages.
  Matrix information;     ///< Minus the Hessian in the log variances, or empty.
};

/// At the source's weights times `sample_weights`. The information costs the square of the number
/// of samples for each gene, so it is optional.
SampleScores sample_scores(const linear::Source& source, const linear::Basis& basis,
                           const Vector& sample_weights, const std::vector<Index>& genes,
                           bool with_information, const Execution& execution);

/// A source whose weights are another's times one for each sample.
linear::Source with_sample_weights(linear::Source source, const Vector& sample_weights);

}  // namespace vash::weights
