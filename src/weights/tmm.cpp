#include "weights/tmm.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "numeric/kernels.h"
#include "numeric/select.h"

namespace vash::weights {
namespace {

/// The paper's shares of the genes that are trimmed from each end.
constexpr double kTrimOfM = 0.3;
constexpr double kTrimOfA = 0.05;
/// If no M is larger than this, the sample is the reference itself, or a multiple of it.
constexpr double kNegligibleM = 1e-6;
/// Ratios or products that differ by more than this share are sure to have logs in the same order.
constexpr double kRounding = 1e-12;

/// Clears `kept` for the genes whose rank is within the share `trim` of either end. Ties share
/// their mean rank, so they stay or go together.
///
/// The genes are ranked by log_of(gene), which rises with their positive `values`. So it is needed
/// only for those that tie with a cut, to within rounding error.
template <class Log>
void trim_ends(const Array& values, double trim, const Log& log_of,
               std::vector<std::uint8_t>& kept) {
  const Index size = values.size();
  const auto cut = static_cast<Index>(std::floor(static_cast<double>(size) * trim));
  const auto [low, high] = order_statistics(values, cut, size - 1 - cut);
  const double inner_low = low * (1 + kRounding);
  const double inner_high = high * (1 - kRounding);
  const double outer_low = low * (1 - kRounding);
  const double outer_high = high * (1 + kRounding);
  Index below = 0;
  Index between = 0;
  std::vector<std::pair<double, Index>> near;
  for (Index i = 0; i < size; ++i) {
    // The cuts fall amid the values, so branches on them could not be predicted.
    const int inner = int{values[i] > inner_low} & int{values[i] < inner_high};
    const int outer = int{values[i] >= outer_low} & int{values[i] <= outer_high};
    below += values[i] < outer_low;
    between += inner;
    kept[i] &= outer;
    if (outer != inner) near.emplace_back(log_of(i), i);
  }

  std::sort(near.begin(), near.end());
  for (auto first = near.begin(); first != near.end();) {
    const double tie = first->first;
    const auto end = std::find_if(first, near.end(), [&](auto gene) { return gene.first > tie; });
    const Index before =
        below + (first - near.begin()) + (values[first->second] > inner_low ? between : 0);
    const Index twice_rank = 2 * before + (end - first) - 1;
    const bool inside = twice_rank >= 2 * cut && twice_rank <= 2 * (size - 1 - cut);
    for (; first != end; ++first) kept[first->second] &= static_cast<std::uint8_t>(inside);
  }
}

double tmm_factor(Array counts, double size, Array reference, double reference_size) {
  // A gene without reads in either sample has no M.
  Index genes = 0;
  for (Index i = 0; i < counts.size(); ++i) {
    const bool both = std::min(counts[i], reference[i]) > 0;
    counts[genes] = counts[i];
    reference[genes] = reference[i];
    genes += static_cast<Index>(both);
  }
  if (genes == 0) return 1;
  const Array own = counts.head(genes) / size;
  const Array other = reference.head(genes) / reference_size;
  Array ratios = own / other;
  if (std::max(std::log2(ratios.maxCoeff()), -std::log2(ratios.minCoeff())) < kNegligibleM)
    return 1;

  const auto m_of = [&](Index i) { return std::log2(ratios[i]); };
  const auto a_of = [&](Index i) { return std::log2(own[i]) + std::log2(other[i]); };
  std::vector<std::uint8_t> kept(genes, 1);
  trim_ends(ratios, kTrimOfM, m_of, kept);
  trim_ends(own * other, kTrimOfA, a_of, kept);

  Index used = 0;
  for (Index i = 0; i < genes; ++i) {
    ratios[used] = ratios[i];
    counts[used] = counts[i];
    reference[used] = reference[i];
    used += kept[i];
  }
  auto logs = ratios.head(used);
  log_in_place(logs);
  const Array weights =
      (counts.head(used).inverse() + reference.head(used).inverse() - 1 / size - 1 / reference_size)
          .inverse();
  const double mean = dot(weights, logs) / weights.sum();
  // Ties can leave no gene at all, and then the library size stands as it is.
  return std::isfinite(mean) ? std::exp(mean) : 1;
}

/// The results of f(sample) for all the samples.
template <class Function>
Vector over_samples(const CountColumns& columns, const Execution& execution, const Function& f) {
  Vector results(columns.samples());
  const double seconds = 1e-8 * static_cast<double>(columns.genes.size() * results.size());
  parallel_for(results.size(), execution.for_work(seconds), [&](Index j) { results[j] = f(j); });
  return results;
}

}  // namespace

Index CountColumns::samples() const {
  return std::visit([](const auto& table) { return table.cols(); }, counts);
}

Array CountColumns::read(Index sample) const {
  Array column(genes.size());
  const auto copy = [&](const auto& table) {
    for (Index i = 0; i < column.size(); ++i) column[i] = table(genes[i], sample);
  };
  std::visit(copy, counts);
  for (Index i = 0; lengths.size() > 0 && i < column.size(); ++i) {
    column[i] /= lengths(genes[i], sample) / typical_lengths[genes[i]];
  }
  return column;
}

Vector upper_quartiles(const CountColumns& columns, const Execution& execution) {
  const double position = 0.75 * static_cast<double>(columns.genes.size() - 1);
  const double share = position - std::floor(position);
  const auto rank = static_cast<Index>(position);
  return over_samples(columns, execution, [&](Index j) {
    const auto [low, high] = order_statistics(columns.read(j), rank, rank + (share > 0 ? 1 : 0));
    return low == high ? low : (1 - share) * low + share * high;
  });
}

Vector tmm_factors(const CountColumns& columns, const Vector& library_sizes, const Array& reference,
                   double reference_size, const Execution& execution) {
  return over_samples(columns, execution, [&](Index j) {
    return tmm_factor(columns.read(j), library_sizes[j], reference, reference_size);
  });
}

}  // namespace vash::weights
