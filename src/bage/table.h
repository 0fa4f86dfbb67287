// The observed variances of several experiments, on the scale of the log-normal model: the z of the
// paper's equation 6.
#pragma once

#include <vector>

#include "numeric/parallel.h"
#include "numeric/types.h"

namespace vash::bage {

/// The variances of one experiment, in the caller's memory.
struct Experiment {
  PerGene variance;
  PerGene df;    ///< A gene with none, or NaN, has no variance.
  double floor;  ///< Variances up to this are rounding error.
};

/// Which variances of an experiment are used to estimate the model, and their sums.
struct Column {
  double floor = 0;    ///< Those up to this count as zero.
  double ceiling = 0;  ///< Those above this are gross outliers.
  std::vector<int> zeros;
  std::vector<int> outliers;
  Index count = 0;
  double mean = 0;     ///< Of z.
  double squares = 0;  ///< Of z about its mean.
  double noise = 0;    ///< Summed.
};

/// Genes by experiments. With s2hat ~ s2 chi^2(df) / df, z = log(s2hat) - digamma(df / 2) +
/// log(df / 2) has mean log(s2) and variance noise = trigamma(df / 2).
/// A cell that is not used has z = 0 and infinite noise.
struct Table {
  MatrixOutput z;
  Matrix noise;
  std::vector<Column> columns;

  Index genes() const { return z.rows(); }
  Index experiments() const { return z.cols(); }

  /// The genes of one parallel task: about 65,000 cells, which repays handing it to a thread.
  Index task_size() const { return kBlockSize * (1 + 256 / experiments()); }
};

/// Builds the table, with z in `storage`.
Table make_table(const std::vector<Experiment>& experiments, const MatrixOutput& storage,
                 const Execution& execution);

/// For each experiment, the first one that a chain of shared genes links it to.
std::vector<int> linked_groups(const Table& table);

struct Extremes {
  double least;
  double least_positive;
  double most;
};

/// The extremes of the finite values, for checking the input in one pass.
Extremes extremes(const PerGene& values, Index size);

}  // namespace vash::bage
