#include "variance/screen/repeats.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <unordered_map>
#include <vector>

namespace vash {

// A byte for each hash value counts the genes quickly. Only genes whose byte reached `times`, which
// few do by chance, are then counted exactly.
bool has_repeats(PerGene values, Index size, int times) {
  constexpr int kDroppedBits = 22;  // Of the 52 in a double's fraction.
  const int slot_bits = std::clamp(std::ilogb(static_cast<double>(size) + 1) + 3, 8, 30);
  const auto for_each_key = [&](const auto& visit) {
    for (Index i = 0; i < size; ++i) {
      const double value = values[i];
      if (!(value > 0)) continue;
      std::uint64_t key = 0;
      std::memcpy(&key, &value, sizeof key);
      key = (key + (std::uint64_t{1} << (kDroppedBits - 1))) >> kDroppedBits;
      visit(key, (key * 0x9e3779b97f4a7c15) >> (64 - slot_bits));
    }
  };

  std::vector<std::uint8_t> counts(std::size_t{1} << slot_bits);
  int most = 0;
  for_each_key([&](std::uint64_t /*key*/, std::uint64_t slot) {
    if (counts[slot] < times) most = std::max<int>(most, ++counts[slot]);
  });
  if (most < times) return false;

  std::unordered_map<std::uint64_t, int> exact;
  most = 0;
  for_each_key([&](std::uint64_t key, std::uint64_t slot) {
    if (most < times && counts[slot] == times) most = std::max(most, ++exact[key]);
  });
  return most >= times;
}

}  // namespace vash
