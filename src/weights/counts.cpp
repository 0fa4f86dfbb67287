#include "weights/counts.h"

#include <algorithm>
#include <cstdint>
#include <limits>
#include <type_traits>
#include <vector>

#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash::weights {
namespace {

/// A task reads this many genes from each column in turn, which keeps its own sums in the cache.
constexpr Index kGenesPerTask = 2048;

template <class Table>
Execution for_table(const Table& table, const Execution& execution) {
  return execution.for_work(1e-9 * static_cast<double>(table.size()));
}

template <class Table>
auto part_of_column(const Table& table, Range genes, Index sample) {
  return table.col(sample).segment(genes.begin, genes.size).array();
}

template <class Table>
CountTotals totals_of(const Table& table, const Execution& execution) {
  const Index tasks = task_count(table.rows(), kGenesPerTask);
  Matrix sums(table.cols(), tasks);
  Array smallest = Array::Constant(tasks, kInfinity);
  Array largest = -smallest;
  Vector genes = Vector::Zero(table.rows());
  const auto add = [&](Index task, Range range) {
    using Count = typename Table::Scalar;
    using Sum = std::conditional_t<std::is_integral_v<Count>, std::int64_t, double>;
    std::vector<Sum> gene_sums(range.size);
    for (Index j = 0; j < table.cols(); ++j) {
      const Count* counts = table.col(j).data() + range.begin;
      Sum sum = 0;
      Count least = counts[0];
      Count most = counts[0];
      for (Index i = 0; i < range.size; ++i) {
        sum += counts[i];
        gene_sums[i] += counts[i];
        least = std::min(least, counts[i]);
        most = std::max(most, counts[i]);
      }
      // R's missing integer is the least one.
      const bool missing = std::is_integral_v<Count> && least == std::numeric_limits<int>::min();
      sums(j, task) = missing ? kNaN : static_cast<double>(sum);
      smallest[task] = std::min<double>(smallest[task], least);
      largest[task] = std::max<double>(largest[task], most);
    }
    std::copy(gene_sums.begin(), gene_sums.end(), genes.data() + range.begin);
  };
  parallel_ranges(table.rows(), kGenesPerTask, for_table(table, execution), add);
  return {sums.rowwise().sum(), genes, smallest.minCoeff(), largest.maxCoeff()};
}

}  // namespace

CountTotals count_totals(const CountView& counts, const Execution& execution) {
  return std::visit([&](const auto& table) { return totals_of(table, execution); }, counts);
}

Vector kept_totals(const CountView& counts, const std::vector<Index>& genes,
                   const Execution& execution) {
  const auto sum = [&](const auto& table) {
    Vector totals(table.cols());
    parallel_for(table.cols(), for_table(table, execution), [&](Index j) {
      double total = 0;
      for (const Index gene : genes) total += table(gene, j);
      totals[j] = total;
    });
    return totals;
  };
  return std::visit(sum, counts);
}

Vector samples_reaching(const CountView& counts, const std::vector<Index>& genes,
                        const Vector& scales, double cutoff, const Execution& execution) {
  const auto count = [&](const auto& table) {
    Vector reached = Vector::Zero(table.rows());
    const auto add = [&](Index /*task*/, Range part) {
      std::vector<int> samples(part.size);
      for (Index j = 0; j < table.cols(); ++j) {
        const double scale = scales[j];
        for (Index i = 0; i < part.size; ++i) {
          samples[i] += table(genes[part.begin + i], j) * scale >= cutoff;
        }
      }
      for (Index i = 0; i < part.size; ++i) reached[genes[part.begin + i]] = samples[i];
    };
    parallel_ranges(static_cast<Index>(genes.size()), kGenesPerTask, for_table(table, execution),
                    add);
    return reached;
  };
  return std::visit(count, counts);
}

Vector geometric_means(const MatrixView& factors, const Execution& execution) {
  Vector means(factors.rows());
  const auto average = [&](Index /*task*/, Range genes) {
    Array sum = Array::Zero(genes.size);
    Array logs(genes.size);
    for (Index j = 0; j < factors.cols(); ++j) {
      logs = part_of_column(factors, genes, j);
      log_in_place(logs);
      sum += logs;
    }
    Array mean = sum / static_cast<double>(factors.cols());
    exp_in_place(mean);
    means.segment(genes.begin, genes.size) = sum.isFinite().select(mean, kNaN);
  };
  parallel_ranges(factors.rows(), kGenesPerTask, for_table(factors, execution), average);
  return means;
}

}  // namespace vash::weights
