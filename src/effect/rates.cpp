#include "effect/rates.h"

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>

namespace vash::effect {
namespace {

constexpr int kDigitBits = 11;
constexpr std::size_t kFewest = 48;

/// The bits of doubles that are not negative rank as their values do.
struct Entry {
  std::uint64_t bits;
  std::uint32_t gene;
};

/// std::sort() in its place makes all of ash() on a million effects slower by a fifth.
///
/// A radix sort from the highest bit in which the entries differ. `spare` is as long as they are.
void sort_entries(Entry* entries, Entry* spare, std::size_t size) {
  if (size <= kFewest) {
    std::sort(entries, entries + size, [](Entry a, Entry b) { return a.bits < b.bits; });
    return;
  }
  std::uint64_t least = entries[0].bits;
  std::uint64_t most = least;
  for (std::size_t i = 0; i < size; ++i) {
    least = std::min(least, entries[i].bits);
    most = std::max(most, entries[i].bits);
  }
  if (least == most) return;
  int shift = 0;
  while ((most - least) >> shift >= std::min(size, std::size_t{1} << kDigitBits)) ++shift;
  const auto digit = [&](Entry entry) { return (entry.bits - least) >> shift; };

  std::vector<std::uint32_t> ends(((most - least) >> shift) + 2);
  for (std::size_t i = 0; i < size; ++i) ++ends[digit(entries[i]) + 1];
  for (std::size_t d = 1; d < ends.size(); ++d) ends[d] += ends[d - 1];
  for (std::size_t i = 0; i < size; ++i) spare[ends[digit(entries[i])]++] = entries[i];
  std::copy_n(spare, size, entries);
  std::size_t begin = 0;
  for (const std::size_t end : ends) {
    if (end - begin > 1) sort_entries(entries + begin, spare + begin, end - begin);
    begin = end;
  }
}

}  // namespace

void running_means(const double* rates, std::size_t size, double* means) {
  std::vector<Entry> entries(2 * size);
  for (std::size_t i = 0; i < size; ++i) {
    const double rate = rates[i] + 0.0;  // Turns -0 into 0.
    std::memcpy(&entries[i].bits, &rate, sizeof rate);
    entries[i].gene = static_cast<std::uint32_t>(i);
  }
  sort_entries(entries.data(), entries.data() + size, size);

  double sum = 0;
  for (std::size_t first = 0, end = 0; first < size; first = end) {
    while (end < size && entries[end].bits == entries[first].bits) ++end;
    double rate = 0;
    std::memcpy(&rate, &entries[first].bits, sizeof rate);
    sum += rate * static_cast<double>(end - first);
    const double mean = std::min(sum / static_cast<double>(end), rate);
    for (std::size_t i = first; i < end; ++i) means[entries[i].gene] = mean;
  }
}

}  // namespace vash::effect
