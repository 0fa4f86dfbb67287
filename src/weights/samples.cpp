#include "weights/samples.h"

#include <memory>
#include <utility>

#include "numeric/kernels.h"

namespace vash::weights {
namespace {

/// Residuals with a smaller share of a gene's sum of squares are rounding error.
constexpr double kLeastResidualShare = 1e-24;
/// A larger sum of squares leaves no room for the products that follow.
constexpr double kLargestSquares = 1e290;

/// One thread's sums.
class Scorer {
 public:
  Scorer(const linear::Basis& basis, const Vector& sample_weights, SampleScores& sums)
      : basis_(basis),
        log_weights_(sample_weights),
        fit_(basis),
        factors_(sums.information.size() > 0 ? sample_weights.size() : 1,
                 linear::Lanes(linear::kTileSize, basis.dense() + 2)),
        sums_(sums) {
    log_in_place(log_weights_);
  }

  // A gene's likelihood is -(df log(squares) + log det(Q'WQ) - sum(log(W))) / 2.
  void add(linear::Tile& tile) {
    using linear::Lane;
    linear::Lanes& weights = tile.weights;
    if (tile.informative.size() > 0) weights *= tile.informative;
    const Lane whole = (weights * tile.values.square()).rowwise().sum();
    // A gene whose squares overflow is left out, since it would make every sum infinite.
    for (Index row = 0; row < linear::kTileSize; ++row) {
      if (whole[row] < kLargestSquares) continue;
      tile.values.row(row).setZero();
      weights.row(row).setZero();
    }
    fit_.solve(tile.values, weights);
    const Lane squares = fit_.squares(weights);
    const Lane df = linear::observed_counts(weights) - fit_.rank();
    // With one df, a gene's residuals are the same pattern whatever the samples' variances are.
    Lane used = (df > 1 && squares > kLeastResidualShare * whole).cast<double>();
    used.tail(linear::kTileSize - tile.size).setZero();

    Lane logs = (used > 0).select(squares, 1.0);
    const Lane precision = used * df / logs;
    log_in_place(logs);
    sums_.log_likelihood -= 0.5 * (used * (df * logs + fit_.log_determinant())).sum();
    const bool with_information = sums_.information.size() > 0;
    const Lane root_precision = precision.sqrt();
    const Lane root_rest = (1 - 1 / df.max(1.0)).sqrt();
    if (with_information) shares_.resize(linear::kTileSize, weights.cols());
    for (Index i = 0; i < weights.cols(); ++i) {
      linear::Lanes& factor = factors_[with_information ? i : 0];
      const Lane weight = used * weights.col(i);
      const Lane leverage = weight * fit_.variance_at(i, factor);
      const Lane share = precision * weight * fit_.residuals().col(i).square();
      const double present = linear::is_positive(weight).sum();
      sums_.observed[i] += share.sum();
      sums_.expected[i] += present - leverage.sum();
      sums_.log_likelihood += 0.5 * present * log_weights_[i];
      if (!with_information) continue;
      factor.col(factor.cols() - 1) = root_precision * fit_.residuals().col(i);
      factor.colwise() *= Lane(weight.sqrt());
      shares_.col(i) = root_rest * share;
      sums_.information(i, i) += 0.5 * (share + leverage).sum();
    }
    if (with_information) add_information();
  }

 private:
  // With u the weighted residuals over the gene's sd, and H the hat matrix, twice the information
  // is diag(u^2 + H) less (H_ij + u_i u_j)^2 - (1 - 1 / df) u_i^2 u_j^2. This fills the upper
  // triangle.
  void add_information() {
    constexpr Index kSize = linear::kTileSize;
    const Kernels& kernel = kernels();
    linear::Lane both;
    for (Index j = 0; j < shares_.cols(); ++j) {
      for (Index i = 0; i <= j; ++i) {
        const Index first = basis_.level[i] == basis_.level[j] ? 0 : 1;
        kernel.sum_products(both.data(), &factors_[i](0, first), kSize, &factors_[j](0, first),
                            kSize, factors_[i].cols() - first, kSize);
        sums_.information(i, j) -= 0.5 * (dot(both, both) - dot(shares_.col(i), shares_.col(j)));
      }
    }
  }

  const linear::Basis& basis_;
  Vector log_weights_;
  linear::BatchFit fit_;
  /// For each sample: its weighted factor from variance_at(), and then u.
  std::vector<linear::Lanes> factors_;
  linear::Lanes shares_;  ///< sqrt(1 - 1 / df) u^2.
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
                           bool with_information, const Execution& execution) {
  const linear::Source weighted = with_sample_weights(source, sample_weights);
  const linear::TileTasks tasks(weighted, genes, basis.columns.cols());
  const Index size = with_information ? source.samples : 0;
  SampleScores total{0, Vector::Zero(source.samples), Vector::Zero(source.samples),
                     Matrix::Zero(size, size)};
  std::vector<SampleScores> parts(tasks.count(), total);
  tasks.run(execution, [&](Index task) {
    const auto scorer = std::make_shared<Scorer>(basis, sample_weights, parts[task]);
    return [scorer](linear::Tile& tile, Index /*position*/) { scorer->add(tile); };
  });
  for (const SampleScores& part : parts) {
    total.log_likelihood += part.log_likelihood;
    total.observed += part.observed;
    total.expected += part.expected;
    total.information += part.information;
  }
  total.information = total.information.selfadjointView<Eigen::Upper>().toDenseMatrix();
  return total;
}

}  // namespace vash::weights
