#include "effect/shrink.h"

#include <algorithm>
#include <vector>

#include "effect/posterior.h"
#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash::effect {
namespace {

/// The genes of one task. A task holds at most 2^17 posterior components, some 10 MB, which also
/// keeps it short enough for prompt interrupts.
Index task_size(const Noise& noise, const EffectPrior& prior, Index repeats = 1) {
  const Index updates = noise.typical_components() * static_cast<Index>(prior.size());
  return std::clamp<Index>((Index{1} << 17) / (updates * repeats), 4, kBlockSize);
}

void copy_to(const Block& values, double* to) { std::copy_n(values.data(), values.size(), to); }

}  // namespace

ShrinkageTotals shrink_effects(const Effects& effects, const EffectPrior& prior,
                               const ShrinkageOutput& output, const Execution& execution) {
  const Noise noise(effects, prior);
  const EffectComponent null{1, 0, 0, -kInfinity, kInfinity, 1};
  const auto add = [&](Range genes, Vector& sums) {
    const GeneBlock block = noise.read(genes);
    const EffectPosterior posterior(block, prior);
    const Tails sign = posterior.tails(Block::Zero(genes.size));
    const Moments moments = posterior.moments();
    copy_to(sign.below.min(1.0), output.negative + genes.begin);
    copy_to(sign.at.min(1.0), output.zero + genes.begin);
    copy_to(sign.above.min(1.0), output.positive + genes.begin);
    copy_to((sign.at + sign.below.min(sign.above)).min(1.0), output.false_sign + genes.begin);
    copy_to(moments.mean, output.mean + genes.begin);
    copy_to(moments.sd, output.sd + genes.begin);

    Block log_error = block.error;
    log_in_place(log_error);
    const Block log_null = marginal_likelihood(null, block).log() - log_error;
    for (Index i = 0; i < genes.size; ++i) {
      if (!effects.is_informative(genes.begin + i)) continue;
      sums[0] += posterior.log_likelihood()[i];
      sums[1] += posterior.log_likelihood()[i] - log_null[i];
    }
  };
  const Vector sums = parallel_sum(effects.size, task_size(noise, prior), 2, execution, add);
  return {sums[0], sums[1]};
}

void probability_outside(const Effects& effects, const EffectPrior& prior, const PerGene& low,
                         const PerGene& high, double* output, const Execution& execution) {
  const Noise noise(effects, prior);
  const auto fill = [&](Index /*task*/, Range genes) {
    const EffectPosterior posterior(noise.read(genes), prior);
    const Block below = posterior.tails(low.block(genes)).below;
    copy_to((below + posterior.tails(high.block(genes)).above).min(1.0), output + genes.begin);
  };
  parallel_ranges(effects.size, task_size(noise, prior), execution, fill);
}

void posterior_quantiles(const Effects& effects, const EffectPrior& prior,
                         const MatrixView& probabilities, MatrixOutput output,
                         const Execution& execution) {
  const Noise noise(effects, prior);
  constexpr Index kColumns = 16;  // Per task, so that sampling few genes often is parallel too.
  const Index size = task_size(noise, prior, std::clamp<Index>(output.cols(), 1, kColumns));
  const Index rounds = task_count(output.cols(), kColumns);
  parallel_for(task_count(effects.size, size) * rounds, execution, [&](Index task) {
    const Range genes{task / rounds * size, std::min(size, effects.size - task / rounds * size)};
    const Index first = task % rounds * kColumns;
    std::vector<Block> wanted;
    for (Index j = first; j < std::min(first + kColumns, output.cols()); ++j) {
      wanted.push_back(PerGene(probabilities.col(j).data(), probabilities.rows()).block(genes));
    }
    Index column = first;
    for (const Block& found : EffectPosterior(noise.read(genes), prior).quantiles(wanted)) {
      copy_to(found, &output(genes.begin, column++));
    }
  });
}

}  // namespace vash::effect
