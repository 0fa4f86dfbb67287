#include "weights/samples.h"

#include <memory>
#include <utility>

#include "numeric/kernels.h"

namespace vash::weights {
namespace {

/// Residuals with a smaller share of a gene's sum of squares are rounding error.
constexpr double kLeastResidualShare = 1e-24;

/// One thread's sums.
class Scorer {
 public:
  Scorer(const linear::Basis& basis, const Vector& sample_weights, SampleScores& sums)
      : basis_(basis), log_weights_(sample_weights), fit_(basis), sums_(sums) {
    log_in_place(log_weights_);
  }

  // A gene's likelihood is -(df log(squares) + log det(Q'WQ) - sum(log(W))) / 2.
  void add(linear::Tile& tile) {
    using linear::Lane;
    linear::Lanes& weights = tile.weights;
    if (tile.informative.size() > 0) weights *= tile.informative;
    fit_.solve(tile.values, weights);
    const Lane squares = fit_.squares(weights);
    const Lane df = linear::observed_counts(weights) - fit_.rank();
    const Lane whole = (weights * tile.values.square()).rowwise().sum();
    // With one df, a gene's residuals are the same pattern whatever the samples' variances are.
    Lane used = (df > 1 && squares > kLeastResidualShare * whole).cast<double>();
    used.tail(linear::kTileSize - tile.size).setZero();

    Lane logs = (used > 0).select(squares, 1.0);
    const Lane precision = used * df / logs;
    log_in_place(logs);
    sums_.log_likelihood -= 0.5 * (used * (df * logs + fit_.log_determinant())).sum();
    for (Index i = 0; i < weights.cols(); ++i) {
      const Lane leverage = weights.col(i) * fit_.variance_of(basis_.rows.col(i).data(), factor_);
      const double present = (used * (weights.col(i) > 0).cast<double>()).sum();
      sums_.observed[i] += (precision * weights.col(i) * fit_.residuals().col(i).square()).sum();
      sums_.expected[i] += present - (used * leverage).sum();
      sums_.log_likelihood += 0.5 * present * log_weights_[i];
    }
  }

 private:
  const linear::Basis& basis_;
  Vector log_weights_;
  linear::BatchFit fit_;
  linear::Lanes factor_;
  SampleScores& sums_;
};

}  // namespace

linear::Source with_sample_weights(linear::Source source, const Vector& sample_weights) {
  if (sample_weights.isOnes(0)) return source;
  return {source.samples, [new_reader = std::move(source.new_reader), sample_weights] {
            return [read = new_reader(), sample_weights](linear::Tile& tile) {
              read(tile);
              tile.weights.rowwise() *= sample_weights.array().transpose();
            };
          }};
}

SampleScores sample_scores(const linear::Source& source, const linear::Basis& basis,
                           const Vector& sample_weights, const std::vector<Index>& genes,
                           const Execution& execution) {
  const linear::Source weighted = with_sample_weights(source, sample_weights);
  const linear::TileTasks tasks(weighted, genes, basis.columns.cols());
  SampleScores total{0, Vector::Zero(source.samples), Vector::Zero(source.samples)};
  std::vector<SampleScores> parts(tasks.count(), total);
  tasks.run(execution, [&](Index task) {
    const auto scorer = std::make_shared<Scorer>(basis, sample_weights, parts[task]);
    return [scorer](linear::Tile& tile, Index /*position*/) { scorer->add(tile); };
  });
  for (const SampleScores& part : parts) {
    total.log_likelihood += part.log_likelihood;
    total.observed += part.observed;
    total.expected += part.expected;
  }
  return total;
}

}  // namespace vash::weights
