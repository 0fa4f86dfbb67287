#include "bage/table.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash::bage {
namespace {

using Values = Eigen::Map<Array>;

/// The mean and variance of log(chi^2(df) / df), remembered for the few df that most data have.
class LogChiSquare {
 public:
  struct Moments {
    double df = 0;
    double mean = 0;
    double variance = 0;
  };

  const Moments& at(double df) {
    Moments& known = known_[static_cast<std::size_t>(std::min(df, 1e9)) % known_.size()];
    if (known.df != df) {
      const double half = df / 2;
      known = std::isinf(df) ? Moments{df, 0, 0}
                             : Moments{df, digamma(half) - std::log(half), trigamma(half)};
    }
    return known;
  }

 private:
  std::array<Moments, 128> known_{};
};

bool is_observed(const Experiment& experiment, Index gene) {
  return experiment.df[gene] > 0 && std::isfinite(experiment.variance[gene]);
}

/// Sets the limits past which one variance would sway the moments of all: a factor of a million
/// from the geometric mean, or 8 mean absolute deviations if that is more. The lower one also
/// allows for the long left tail of log(chi^2), which falls as exp(x df / 2): going 40 / df
/// further down leaves out an honest variance with a chance of about exp(-20), or 2e-9.
void set_limits(const Experiment& experiment, const Values& logs, Column& column) {
  const auto counts = [&](Index gene) {
    return is_observed(experiment, gene) && experiment.variance[gene] > experiment.floor;
  };
  double count = 0;
  double sum = 0;
  double least_df = kInfinity;
  for (Index gene = 0; gene < logs.size(); ++gene) {
    if (!counts(gene)) continue;
    ++count;
    sum += logs[gene];
    least_df = std::min(least_df, experiment.df[gene]);
  }
  const double centre = sum / std::max(count, 1.0);
  double deviations = 0;
  for (Index gene = 0; gene < logs.size(); ++gene) {
    if (counts(gene)) deviations += std::abs(logs[gene] - centre);
  }
  const double reach = std::max(std::log(1e6), 8 * deviations / std::max(count, 1.0));
  column.floor = std::max(experiment.floor, std::exp(centre - reach - 40 / least_df));
  column.ceiling = std::exp(centre + reach);
}

Column fill_column(const Experiment& experiment, Values z, Values noise) {
  for (Index gene = 0; gene < z.size(); ++gene) {
    const double variance = experiment.variance[gene];
    z[gene] = variance > experiment.floor && variance < kInfinity ? variance : 1;
  }
  log_in_place(z);
  Column column;
  set_limits(experiment, z, column);

  LogChiSquare log_chi_square;
  for (Index gene = 0; gene < z.size(); ++gene) {
    const double variance = experiment.variance[gene];
    if (experiment.df[gene] > 0 && variance > column.floor && variance < column.ceiling) {
      const LogChiSquare::Moments& moments = log_chi_square.at(experiment.df[gene]);
      z[gene] -= moments.mean;
      noise[gene] = moments.variance;
      column.noise += moments.variance;
      column.mean += z[gene];
      ++column.count;
    } else {
      z[gene] = 0;
      noise[gene] = kInfinity;
      if (!is_observed(experiment, gene)) continue;
      (variance > column.floor ? column.outliers : column.zeros).push_back(static_cast<int>(gene));
    }
  }
  column.mean /= std::max(static_cast<double>(column.count), 1.0);
  for (Index gene = 0; gene < z.size(); ++gene) {
    const double deviation = noise[gene] < kInfinity ? z[gene] - column.mean : 0;
    column.squares += deviation * deviation;
  }
  return column;
}

}  // namespace

Table make_table(const std::vector<Experiment>& experiments, const MatrixOutput& storage,
                 const Execution& execution) {
  Table table{storage, Matrix(storage.rows(), storage.cols()),
              std::vector<Column>(experiments.size())};
  parallel_for(table.experiments(), execution, [&](Index i) {
    table.columns[i] = fill_column(experiments[i], {&table.z(0, i), table.genes()},
                                   {&table.noise(0, i), table.genes()});
  });
  return table;
}

std::vector<int> linked_groups(const Table& table) {
  std::vector<int> group(table.experiments());
  std::iota(group.begin(), group.end(), 0);
  Index groups = table.experiments();
  for (Index gene = 0; gene < table.genes() && groups > 1; ++gene) {
    Index first = -1;
    for (Index i = 0; i < table.experiments(); ++i) {
      if (table.noise(gene, i) == kInfinity) continue;
      if (first < 0) first = i;
      if (group[i] == group[first]) continue;
      const int kept = std::min(group[i], group[first]);
      const int merged = std::max(group[i], group[first]);
      std::replace(group.begin(), group.end(), merged, kept);
      --groups;
    }
  }
  return group;
}

Extremes extremes(const PerGene& values, Index size) {
  Extremes found{kInfinity, kInfinity, -kInfinity};
  for (Index i = 0; i < size; ++i) {
    const double value = values[i];
    if (!std::isfinite(value)) continue;
    found.least = std::min(found.least, value);
    found.most = std::max(found.most, value);
    if (value > 0) found.least_positive = std::min(found.least_positive, value);
  }
  return found;
}

}  // namespace vash::bage
