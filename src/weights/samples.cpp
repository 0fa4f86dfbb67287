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
      : basis_(basis),
        log_weights_(sample_weights),
        fit_(basis),
        factors_(sample_weights.size()),
        standardised_(linear::kTileSize, sample_weights.size()),
        sums_(sums) {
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
    const bool with_information = sums_.information.size() > 0;
    for (Index i = 0; i < weights.cols(); ++i) {
      linear::Lanes& factor = factors_[with_information ? i : 0];
      const Lane weight = used * weights.col(i);
      const Lane leverage = weight * fit_.variance_of(basis_.rows.col(i).data(), factor);
      const Lane share = precision * weight * fit_.residuals().col(i).square();
      const double present = (weight * 1e300 * 1e300).min(1.0).sum();
      sums_.observed[i] += share.sum();
      sums_.expected[i] += present - leverage.sum();
      sums_.log_likelihood += 0.5 * present * log_weights_[i];
      if (!with_information) continue;
      const Lane root_weight = weight.sqrt();
      factor.colwise() *= root_weight;
      standardised_.col(i) = root_weight * fit_.residuals().col(i);
      sums_.information(i, i) += 0.5 * (share + leverage).sum();
    }
    if (with_information) add_information(precision, df.max(1.0));
  }

 private:
  // With u the weighted residuals over the gene's sd, and H the hat matrix, twice the information
  // is diag(u^2 + H) less H_ij (H_ij + 2 u_i u_j) + u_i^2 u_j^2 / df. This fills the upper
  // triangle.
  void add_information(const linear::Lane& precision, const linear::Lane& df) {
    using linear::Lane;
    constexpr Index kSize = linear::kTileSize;
    const Kernels& kernel = kernels();
    standardised_.colwise() *= Lane(precision.sqrt());
    const linear::Lanes squares = standardised_.square().colwise() / Lane(df.sqrt());
    for (Index j = 0; j < squares.cols(); ++j) {
      const Lane twice = 2 * standardised_.col(j);
      for (Index i = 0; i <= j; ++i) {
        Lane hat;
        kernel.sum_products(hat.data(), factors_[i].data(), kSize, factors_[j].data(), kSize,
                            basis_.rows.rows(), kSize);
        const Lane both = hat * (hat + twice * standardised_.col(i));
        sums_.information(i, j) -= 0.5 * (both + squares.col(i) * squares.col(j)).sum();
      }
    }
  }

  const linear::Basis& basis_;
  Vector log_weights_;
  linear::BatchFit fit_;
  std::vector<linear::Lanes> factors_;  ///< For each sample. Their products are the hat matrix.
  linear::Lanes standardised_;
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
