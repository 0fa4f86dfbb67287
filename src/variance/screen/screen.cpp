#include "variance/screen/screen.h"

#include <algorithm>
#include <vector>

#include "variance/screen/rounding.h"
#include "variance/screen/ties.h"

namespace vash {
namespace {

Summary summary_of(const Variances& variances, const Execution& execution) {
  Summary summary(data_origin(variances));
  summary.add(variances, 0, execution);
  return summary;
}

}  // namespace

Screen screen_genes(const Variances& variances, const std::optional<PerGene>& average,
                    const ScreenOptions& options, const Execution& execution) {
  Screen screen{options.least_floor, std::vector<Reason>(variances.size),
                summary_of(variances, execution)};
  if (options.search_floor) {
    screen.floor = std::max(screen.floor, rounding_floor(screen.summary.nodes()));
  }
  const double floor = std::max(screen.floor, kLeastVariance);
  for (Index gene = 0; gene < variances.size; ++gene) {
    if (!variances.is_observed(gene)) {
      screen.reasons[gene] = Reason::kNoVariance;
    } else if (variances.sd[gene] * variances.sd[gene] <= floor) {
      screen.reasons[gene] = Reason::kRounding;
    }
  }
  if (!options.find_ties || !mark_ties(variances, average, screen.reasons)) return screen;

  Array df(variances.size);
  for (Index gene = 0; gene < df.size(); ++gene) {
    df[gene] = screen.reasons[gene] == Reason::kTied ? 0 : variances.df[gene];
  }
  screen.summary =
      summary_of({df.size(), variances.sd, {df.data(), df.size()}, variances.trend}, execution);
  return screen;
}

void mark_low_outliers(const Variances& variances, Index count, std::vector<Reason>& reasons) {
  std::vector<Index> genes;
  for (Index gene = 0; gene < variances.size; ++gene) {
    if (reasons[gene] == Reason::kUsed && variances.df[gene] <= kMostDfOfAccident) {
      genes.push_back(gene);
    }
  }
  const auto relative = [&](Index gene) {
    return variances.sd[gene] * variances.sd[gene] / variances.trend[gene];
  };
  const auto end = genes.begin() + std::min(count, static_cast<Index>(genes.size()));
  std::nth_element(genes.begin(), end, genes.end(),
                   [&](Index a, Index b) { return relative(a) < relative(b); });
  std::for_each(genes.begin(), end, [&](Index gene) { reasons[gene] = Reason::kLowOutlier; });
}

}  // namespace vash
