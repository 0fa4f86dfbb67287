// The trimmed mean of M-values (Robinson and Oshlack 2010), which compares each sample with a
// reference sample. A gene's M is the log ratio of its shares of the two libraries, and its A the
// mean of their logs. Genes with extreme values of either are trimmed, and the other M's are
// averaged with the reciprocals of their binomial variances as weights.
#pragma once

#include <vector>

#include "weights/counts.h"

namespace vash::weights {

/// Some samples' counts of the genes that are used, each over its relative length if there is one.
struct CountColumns {
  CountView counts;
  std::vector<Index> genes;
  MatrixView lengths;      ///< Like `counts`, or empty.
  Vector typical_lengths;  ///< One for each row of `lengths`.

  Index samples() const;
  Array read(Index sample) const;
};

/// Each sample's upper quartile, interpolated as by R's quantile().
Vector upper_quartiles(const CountColumns& columns, const Execution& execution);

/// Each sample's trimmed mean of M, as a factor for its library size. `reference` has a count for
/// each of the genes that are used.
Vector tmm_factors(const CountColumns& columns, const Vector& library_sizes, const Array& reference,
                   double reference_size, const Execution& execution);

}  // namespace vash::weights
