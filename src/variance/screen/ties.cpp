#include "variance/screen/ties.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "numeric/order.h"
#include "numeric/special.h"
#include "variance/screen/repeats.h"

namespace vash {
namespace {

/// A value must occur this often to count. Annotation can repeat a row a few times.
constexpr int kLeastRepeats = 5;
/// Values this close, relative to their size, differ only by the rounding of a least-squares fit.
constexpr double kTieTolerance = 1e-9;

struct Candidate {
  Index gene;
  double sd;
  double average;
  Index value;    ///< Equal for genes with equal variances, and rising with the variance.
  bool repeated;  ///< Whether another gene has both its variance and its average.
  bool tied;
};

/// Whether a distinct variance occurs far more often than its neighbours. Data that are merely
/// rounded repeat all their values about equally often. `counts` goes from the lowest value up.
bool stands_out(const std::vector<double>& counts, Index at, double genes) {
  const auto values = static_cast<Index>(counts.size());
  // Only two kinds of value could get a component of their own: one in the lowest tenth, and one
  // that is shared by 0.5% of the genes, and by at least ten.
  const double common = genes / 200;
  const bool matters = 10 * (at + 1) <= values || counts[at] >= std::max(common, 10.0);
  // For speed, test only values that are common, or twice as frequent as one next to them.
  const double beside = std::min(at > 0 ? counts[at - 1] : 1, at + 1 < values ? counts[at + 1] : 1);
  if (!matters || counts[at] < kLeastRepeats || counts[at] <= std::min(2 * beside, common) ||
      values == 1) {
    return false;
  }

  // The repeats expected by chance, from 20 neighbours on each side: enough for a stable median,
  // and near enough to have the same density. The cap keeps other tied values out of the mean.
  std::vector<double> near;
  for (Index i = std::max<Index>(at - 20, 0); i < std::min(at + 21, values); ++i) {
    if (i != at) near.push_back(counts[i]);
  }
  const double cap = 3 * median(near);
  double chance = 0;
  for (const double count : near) chance += std::min(count, cap) - 1;
  chance /= static_cast<double>(near.size());
  // The margin is far wider than a Poisson count's, since some sums of squares can be formed in
  // many more ways than others. Normal data rounded to one or two decimals reach a quarter of it.
  return counts[at] >= kLeastRepeats + 25 * std::sqrt(chance) + 10 * chance;
}

/// The average expression up to which whole rows repeat, or -Inf if they do not.
double end_of_discrete_rows(const std::vector<Candidate>& candidates) {
  std::vector<Candidate> rows;
  std::vector<double> averages;
  for (const Candidate& candidate : candidates) {
    if (!std::isfinite(candidate.average)) continue;
    rows.push_back(candidate);
    averages.push_back(candidate.average);
  }
  if (rows.empty()) return -kInfinity;
  const double middle = median(averages);
  for (double& average : averages) average = std::abs(average - middle);
  const double tolerance = kTieTolerance * kMadToSd * median(averages);

  std::stable_sort(rows.begin(), rows.end(), [](const Candidate& a, const Candidate& b) {
    return a.value < b.value || (a.value == b.value && a.average < b.average);
  });
  for (std::size_t i = 1; i < rows.size(); ++i) {
    if (rows[i].value == rows[i - 1].value && rows[i].average - rows[i - 1].average <= tolerance) {
      rows[i].repeated = rows[i - 1].repeated = true;
    }
  }
  std::stable_sort(rows.begin(), rows.end(),
                   [](const Candidate& a, const Candidate& b) { return a.average < b.average; });

  // Rows that are copied for other reasons are as common in the most expressed 5% of the genes.
  const auto top = static_cast<Index>((rows.size() + 19) / 20);
  const auto copies = std::count_if(rows.end() - top, rows.end(),
                                    [](const Candidate& row) { return row.repeated; });
  const double background = static_cast<double>(copies) / static_cast<double>(top);
  // This sum rises while the share of repeated rows exceeds 2% plus three times that background,
  // so with copies alone it falls. Its peak marks the end of the discrete data, if it is higher
  // than a few repeated values could make it.
  long double excess = 0;
  double peak = -kInfinity;
  double end = 0;
  for (const Candidate& row : rows) {
    excess += (row.repeated ? 1 : 0) - 0.02 - 3 * background;
    if (static_cast<double>(excess) > peak) {
      peak = static_cast<double>(excess);
      end = row.average + tolerance;
    }
  }
  return peak >= 4 * kLeastRepeats ? end : -kInfinity;
}

/// Counts such as 2, 2 and 2 differ only by their library sizes, so they do not tie exactly.
/// Without averages they show only by a variance under a fiftieth of the median. Chance gives that
/// to 0.06% of genes at 4 df, and to 8% at 1 df; their tests are then conservative.
void add_near_ties(std::vector<Candidate>& candidates) {
  std::vector<double> untied;
  for (const Candidate& candidate : candidates) {
    if (!candidate.tied) untied.push_back(candidate.sd);
  }
  if (untied.empty() || untied.size() == candidates.size()) return;
  const double middle = median(untied);
  for (Candidate& candidate : candidates) {
    candidate.tied = candidate.tied || candidate.sd * candidate.sd < middle * middle / 50;
  }
}

}  // namespace

bool mark_ties(const Variances& variances, const std::optional<PerGene>& average,
               std::vector<Reason>& reasons) {
  if (!has_repeats(variances.sd, variances.size, kLeastRepeats)) return false;
  std::vector<Candidate> candidates;
  for (Index gene = 0; gene < variances.size; ++gene) {
    if (reasons[gene] != Reason::kUsed) continue;
    candidates.push_back({gene, variances.sd[gene], average ? (*average)[gene] : 0, 0, {}, {}});
  }
  std::stable_sort(candidates.begin(), candidates.end(),
                   [](const Candidate& a, const Candidate& b) { return a.sd < b.sd; });
  std::vector<double> counts;
  for (std::size_t i = 0; i < candidates.size(); ++i) {
    const double sd = candidates[i].sd;
    if (i == 0 || sd - candidates[i - 1].sd > kTieTolerance * sd) counts.push_back(0);
    ++counts.back();
    candidates[i].value = static_cast<Index>(counts.size()) - 1;
  }
  if (counts.empty() || *std::max_element(counts.begin(), counts.end()) < kLeastRepeats) {
    return false;
  }

  const auto genes = static_cast<double>(candidates.size());
  const double end = average ? end_of_discrete_rows(candidates) : -kInfinity;
  std::vector<bool> outstanding(counts.size());
  for (std::size_t at = 0; at < counts.size(); ++at) {
    outstanding[at] = stands_out(counts, static_cast<Index>(at), genes);
  }
  for (Candidate& candidate : candidates) {
    candidate.tied = outstanding[candidate.value] ||
                     (std::isfinite(candidate.average) && candidate.average <= end);
  }
  if (!average) add_near_ties(candidates);

  // A prior needs some genes: if fewer than 50 and under a tenth would be left, all are kept.
  const auto tied = static_cast<double>(std::count_if(
      candidates.begin(), candidates.end(), [](const Candidate& one) { return one.tied; }));
  if (tied == 0 || genes - tied < std::min(genes / 10, 50.0)) return false;
  for (const Candidate& candidate : candidates) {
    if (candidate.tied) reasons[candidate.gene] = Reason::kTied;
  }
  return true;
}

}  // namespace vash
