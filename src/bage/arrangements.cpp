#include "bage/arrangements.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

namespace vash::bage {
namespace {

/// The SplitMix64 generator. Unlike those of <random>, it costs nothing to seed.
std::uint64_t next_random(std::uint64_t& state) {
  std::uint64_t bits = state += 0x9e3779b97f4a7c15;
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31);
}

/// The number of distinct orders of sorted values.
double distinct_orders(const std::vector<int>& values) {
  double orders = 1;
  double run = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    run = i > 0 && values[i] == values[i - 1] ? run + 1 : 1;
    orders = orders * static_cast<double>(i + 1) / run;
  }
  return orders;
}

}  // namespace

Arrangements::Arrangements(const std::vector<int>& block, const std::vector<int>& label)
    : samples_(static_cast<int>(block.size())) {
  std::map<int, Exchangeable> blocks;
  std::map<int, int> first_with_label;
  for (int sample = 0; sample < samples_; ++sample) {
    if (block[sample] == 0) {
      flipped_.push_back(sample);
      count_ *= 2;
      continue;
    }
    Exchangeable& members = blocks[block[sample]];
    members.samples.push_back(sample);
    members.rows.push_back(first_with_label.emplace(label[sample], sample).first->second);
  }
  for (auto& [name, members] : blocks) {
    std::sort(members.rows.begin(), members.rows.end());
    members.count = distinct_orders(members.rows);
    count_ *= members.count;
    if (members.count > 1) blocks_.push_back(std::move(members));
  }
}

void Arrangements::reset(Arrangement& arrangement) const {
  arrangement.row.resize(samples_);
  std::iota(arrangement.row.begin(), arrangement.row.end(), 0);
  arrangement.sign.assign(samples_, 1);
}

void Arrangements::unrank(std::uint64_t rank, Arrangement& arrangement) const {
  reset(arrangement);
  for (const int sample : flipped_) {
    if (rank % 2 == 1) arrangement.sign[sample] = -1;
    rank /= 2;
  }
  for (const Exchangeable& block : blocks_) {
    auto orders = static_cast<std::uint64_t>(block.count);
    std::uint64_t place = rank % orders;
    rank /= orders;
    // In dictionary order, each row that is left leads an equal share of the orders.
    std::vector<int> left = block.rows;
    for (const int sample : block.samples) {
      const std::uint64_t size = left.size();
      const int row = left[place * size / orders];
      const auto [first, last] = std::equal_range(left.begin(), left.end(), row);
      place -= orders * (first - left.begin()) / size;
      orders = orders * (last - first) / size;
      arrangement.row[sample] = row;
      left.erase(first);
    }
  }
}

void Arrangements::draw(std::uint64_t key, Arrangement& arrangement) const {
  reset(arrangement);
  std::uint64_t state = next_random(key);
  for (const int sample : flipped_) {
    if (next_random(state) % 2 == 1) arrangement.sign[sample] = -1;
  }
  for (const Exchangeable& block : blocks_) {
    for (std::size_t i = 1; i < block.samples.size(); ++i) {
      const std::size_t other = next_random(state) % (i + 1);
      std::swap(arrangement.row[block.samples[i]], arrangement.row[block.samples[other]]);
    }
  }
}

}  // namespace vash::bage
