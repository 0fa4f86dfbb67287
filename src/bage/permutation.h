// The null distribution of the test statistic, pooled over genes and permutations (Ji, Liu and
// Nettleton 2012, section 4). Genes are compared by a score that rises with their F, and has nearly
// one null distribution whatever their df: see score_scale() in R/bage-permute.R.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "bage/arrangements.h"
#include "numeric/parallel.h"
#include "numeric/types.h"

namespace vash::bage {

/// Null-like genes that were measured in the same samples.
///
/// Of a gene's sum of squares, 1, a permutation gives h to the hypothesis and 1 - h to the error.
/// Its score is then power * log1p(h exp(offset) / (1 - h)^gain). If 1 - h is rounding error, its
/// variance is the predicted one, and the score is power * log1p(h exp(zero_offset)).
struct NullGenes {
  MatrixView residuals;  ///< From the null model, genes by samples. Each row has length 1.
  MatrixView basis;      ///< Of the tested effects, samples by effects: orthonormal columns.
  Arrangements arrangements;
  PerGene offset;
  PerGene zero_offset;
  PerGene gain;
  PerGene power;
};

struct PermutationOptions {
  /// The number per gene. Genes that have exactly this many arrangements take each once, and the
  /// others draw at random.
  Index permutations = 1000;
  std::uint64_t seed = 0;
  Execution execution;
  /// Told the share of the work that is done, on the calling thread.
  std::function<void(double)> report = [](double) {};
};

/// For each of the `observed` scores, which must rise and not be negative, the number of null
/// scores that are at least as large.
Vector count_exceedances(const std::vector<NullGenes>& pool, const Vector& observed,
                         const PermutationOptions& options);

}  // namespace vash::bage
