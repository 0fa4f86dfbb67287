#include "bage/permutation.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <mutex>
#include <utility>

#include "numeric/kernels.h"

namespace vash::bage {
namespace {

/// Finds how many of some rising scores are at most a given one, in nearly constant time.
///
/// The bits of a double that is not negative rise with it, so its leading bits index a table. With
/// std::upper_bound alone, a whole call of bage_test() on 20,000 genes takes 4 to 6 times as long.
class Ranker {
 public:
  /// The table has up to four slots per score. It leaves out the lowest 1/256 of the scores, which
  /// span many orders of magnitude and would take most of the slots.
  explicit Ranker(const Vector& scores)
      : scores_(scores.data(), scores.data() + scores.size()),
        low_(bits_of(std::max(scores[scores.size() / 256], 1e-6))) {
    const std::int64_t span = std::max<std::int64_t>(bits_of(scores_.back()) - low_, 0);
    while ((span >> shift_) > 4 * scores.size()) ++shift_;
    last_slot_ = span >> shift_;
    starts_.assign(last_slot_ + 2, 0);
    for (const double score : scores_) ++starts_[slot_of(score) + 1];
    for (std::size_t slot = 1; slot < starts_.size(); ++slot) starts_[slot] += starts_[slot - 1];
    scores_.resize(scores_.size() + kNear, std::nan(""));
  }

  Index rank(double score) const {
    const std::int64_t slot = slot_of(score);
    const double* first = scores_.data() + starts_[slot];
    const double* last = scores_.data() + starts_[slot + 1];
    if (last - first > kNear) return std::upper_bound(first, last, score) - scores_.data();
    // Counting a fixed few has no branch to mispredict.
    Index below = starts_[slot];
    for (Index i = 0; i < kNear; ++i) below += static_cast<Index>(first[i] <= score);
    return below;
  }

 private:
  /// Nearly every slot holds at most this many scores.
  static constexpr Index kNear = 4;

  static std::int64_t bits_of(double value) {
    std::int64_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    return bits & INT64_MAX;
  }
  std::int64_t slot_of(double score) const {
    return std::min(std::max<std::int64_t>(bits_of(score) - low_, 0) >> shift_, last_slot_);
  }

  std::vector<double> scores_;
  std::int64_t low_;
  int shift_ = 0;
  std::int64_t last_slot_ = 0;
  std::vector<std::uint32_t> starts_;
};

/// Counts by rank, one set for each task that runs at a time. Whole numbers add up exactly, so it
/// does not matter which task takes which.
class Tallies {
 public:
  using Tally = std::vector<std::uint64_t>;

  explicit Tallies(Index ranks) : ranks_(ranks) {}

  Tally take() {
    const std::lock_guard<std::mutex> lock(mutex_);
    if (free_.empty()) return Tally(ranks_);
    Tally tally = std::move(free_.back());
    free_.pop_back();
    return tally;
  }

  void give_back(Tally tally) {
    const std::lock_guard<std::mutex> lock(mutex_);
    free_.push_back(std::move(tally));
  }

  /// Element k is the count of ranks above k.
  Vector above() const {
    Vector counts(ranks_ - 1);
    std::uint64_t sum = 0;
    for (Index rank = ranks_ - 1; rank > 0; --rank) {
      for (const Tally& tally : free_) sum += tally[rank];
      counts[rank - 1] = static_cast<double>(sum);
    }
    return counts;
  }

 private:
  Index ranks_;
  std::mutex mutex_;
  std::vector<Tally> free_;
};

/// A block of the genes of one set.
struct Batch {
  const NullGenes* set;
  Range genes;
};

/// The share of each gene's sum of squares that an arrangement gives to the hypothesis.
Block hypothesis_share(const Batch& batch, const Arrangement& arrangement) {
  const NullGenes& set = *batch.set;
  const auto add_scaled = kernels().add_scaled;
  Block share = Block::Zero(batch.genes.size);
  for (Index effect = 0; effect < set.basis.cols(); ++effect) {
    Block projection = Block::Zero(batch.genes.size);
    for (Index sample = 0; sample < set.basis.rows(); ++sample) {
      add_scaled(projection.data(),
                 arrangement.sign[sample] * set.basis(arrangement.row[sample], effect),
                 set.residuals.col(sample).data() + batch.genes.begin, batch.genes.size);
    }
    share += projection.square();
  }
  return share;
}

void tally_batch(const Batch& batch, Range permutations, const PermutationOptions& options,
                 const Ranker& ranker, Tallies::Tally& tally) {
  constexpr double kRounding = 1e-13;  // The error of 1 - share, a sum of some hundred products.
  const NullGenes& set = *batch.set;
  const Block offset = set.offset.block(batch.genes);
  const Block gain = set.gain.block(batch.genes);
  const Block power = set.power.block(batch.genes);
  const bool enumerate = set.arrangements.count() == static_cast<double>(options.permutations);
  Arrangement arrangement;
  for (Index k = permutations.begin; k < permutations.end(); ++k) {
    if (enumerate) {
      set.arrangements.unrank(k, arrangement);
    } else {
      set.arrangements.draw(options.seed + k, arrangement);
    }
    const Block share = hypothesis_share(batch, arrangement);
    Block score = (1 - share).max(kRounding);
    log_in_place(score);
    score = offset - gain * score;
    if (1 - share.maxCoeff() <= kRounding) {
      score = (1 - share > kRounding).select(score, set.zero_offset.block(batch.genes));
    }
    exp_in_place(score);
    score *= share;
    log1p_in_place(score);
    score *= power;
    for (Index i = 0; i < score.size(); ++i) ++tally[ranker.rank(score[i])];
  }
}

}  // namespace

Vector count_exceedances(const std::vector<NullGenes>& pool, const Vector& observed,
                         const PermutationOptions& options) {
  if (observed.size() == 0) return {};
  std::vector<Batch> batches;
  Index widest = 1;
  for (const NullGenes& set : pool) {
    for_each_block({0, set.residuals.rows()}, [&](Range genes) {
      batches.push_back({&set, genes});
    });
    widest = std::max(widest, set.basis.size());
  }
  const auto batch_count = static_cast<Index>(batches.size());
  // A task makes up to 65536 multiplications per gene, which is short enough for prompt interrupts.
  const Index per_task = std::clamp<Index>(65536 / widest, 1, 256);
  const Index tasks = batch_count * task_count(options.permutations, per_task);

  std::atomic<Index> done{0};
  const Execution execution{
      options.execution.threads, [&] {
        options.execution.check_interrupt();
        options.report(static_cast<double>(done) / static_cast<double>(tasks));
      }};
  const Ranker ranker(observed);
  Tallies tallies(observed.size() + 1);
  parallel_for(tasks, execution, [&](Index task) {
    const Index first = task / batch_count * per_task;
    const Range permutations{first, std::min(per_task, options.permutations - first)};
    Tallies::Tally tally = tallies.take();
    tally_batch(batches[task % batch_count], permutations, options, ranker, tally);
    tallies.give_back(std::move(tally));
    ++done;
  });
  return tallies.above();
}

}  // namespace vash::bage
