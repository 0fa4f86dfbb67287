#include "effect/rates.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace vash::effect {

void running_means(const double* rates, std::size_t size, double* means) {
  std::vector<std::pair<double, std::size_t>> sorted(size);
  for (std::size_t gene = 0; gene < size; ++gene) sorted[gene] = {rates[gene], gene};
  std::sort(sorted.begin(), sorted.end(),
            [](const auto& a, const auto& b) { return a.first < b.first; });

  double sum = 0;
  for (std::size_t first = 0, end = 1; first < size; first = end++) {
    const double rate = sorted[first].first;
    while (end < size && sorted[end].first == rate) ++end;
    sum += rate * static_cast<double>(end - first);
    const double mean = std::min(sum / static_cast<double>(end), rate);
    for (std::size_t i = first; i < end; ++i) means[sorted[i].second] = mean;
  }
}

}  // namespace vash::effect
