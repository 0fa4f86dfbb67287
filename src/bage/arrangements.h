// The permutations of bage_test(): the ways to assign the design's rows to the samples that leave
// the null hypothesis intact. Samples are permuted within blocks, or have their signs changed.
#pragma once

#include <cstdint>
#include <vector>

namespace vash::bage {

/// Sample s takes row[s] of the design, times sign[s].
struct Arrangement {
  std::vector<int> row;
  std::vector<double> sign;
};

class Arrangements {
 public:
  /// Samples of one `block` are exchangeable, except in block 0, where each may change its sign.
  /// Samples with one `label` have the same row of the design.
  Arrangements(const std::vector<int>& block, const std::vector<int>& label);

  /// The number of distinct arrangements. It is exact below 2^40, and may be infinite.
  double count() const { return count_; }

  /// The arrangement with this rank, from 0 to count() - 1.
  void unrank(std::uint64_t rank, Arrangement& arrangement) const;

  /// A uniformly random arrangement, which depends on nothing but `key`.
  void draw(std::uint64_t key, Arrangement& arrangement) const;

 private:
  struct Exchangeable {
    std::vector<int> samples;
    std::vector<int> rows;  ///< A sample to stand for each one's label, in rising order.
    double count = 1;
  };

  void reset(Arrangement& arrangement) const;

  int samples_;
  std::vector<int> flipped_;
  std::vector<Exchangeable> blocks_;
  double count_ = 1;
};

}  // namespace vash::bage
