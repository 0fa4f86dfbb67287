#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "linear/joint_test.h"
#include "linear/model.h"
#include "linear/qr.h"
#include "numeric/kernels.h"
#include "numeric/missing.h"
#include "numeric/special.h"

namespace vash::linear {
namespace {

/// A gene's values lie far apart in memory, so those of this many genes are gathered together.
constexpr Index kTileSize = 32;

/// One thread's way through its genes.
class SeparateFitter {
 public:
  SeparateFitter(const Data& data, const Model& model, const std::vector<Index>& genes,
                 const Output& output, const SeparateOutput& separate)
      : data_(data),
        model_(model),
        genes_(genes),
        output_(output),
        separate_(separate),
        tested_count_(static_cast<Index>(model.tested.size())),
        values_(model.design.rows(), kTileSize),
        weights_(model.design.rows(), kTileSize),
        qr_(model.design.rows(), model.design.cols()),
        test_(model.design.cols(), tested_count_, tested_count_),
        factor_(model.design.cols(), model.contrasts.cols()),
        estimates_(model.contrasts.cols()),
        tested_(tested_count_),
        sample_weights_(model.design.rows()) {
    for (Index i = 0; i < sample_weights_.size(); ++i) sample_weights_[i] = data.weight(0, i);
  }

  /// `tile` is a range within the list of genes.
  void fit(Range tile) {
    const Index* genes = &genes_[tile.begin];
    const Index ahead = std::min(2 * tile.size, static_cast<Index>(genes_.size()) - tile.begin);
    for (Index sample = 0; sample < values_.rows(); ++sample) {
      const double* values = data_.values.col(sample).data();
      for (Index i = 0; i < tile.size; ++i) values_(sample, i) = values[genes[i]];
      // The processor cannot foresee reads from so many columns, so the next tile is asked for.
      for (Index i = tile.size; i < ahead; i += 8) __builtin_prefetch(values + genes[i], 0, 2);
      if (!data_.weights_by_gene) continue;
      const double* weights = data_.weights.col(data_.weights.cols() > 1 ? sample : 0).data();
      for (Index i = 0; i < tile.size; ++i) weights_(sample, i) = weights[genes[i]];
      for (Index i = tile.size; i < ahead; i += 8) __builtin_prefetch(weights + genes[i], 0, 2);
    }
    for (Index i = 0; i < tile.size; ++i) fit_gene(tile.begin + i, i);
  }

  double infinite_values() const { return infinite_values_; }

 private:
  void fit_gene(Index position, Index slot) {
    const Index gene = genes_[position];
    const Index observed = set_missing_aside(gene, slot);
    auto root_weights = weights_.col(slot);
    if (separate_.weights.size() > 0) {
      std::copy_n(root_weights.data(), root_weights.size(),
                  column_at(separate_.weights, 0, position));
    }
    sqrt_in_place(root_weights);
    for (Index j = 0; j < model_.design.cols(); ++j) {
      qr_.column(j) = model_.design.col(j).cwiseProduct(root_weights);
    }
    qr_.factorise(kRankTolerance, observed);
    qr_.response() = values_.col(slot).cwiseProduct(root_weights);
    const double squares = qr_.project(effects_);

    const auto df = static_cast<double>(observed - qr_.rank());
    output_.df[gene] = df;
    output_.sigma[gene] = or_not_available(df > 0 ? std::sqrt(squares / df) : kNaN);
    for (Index i = 0; i < output_.residuals.cols(); ++i) {
      *column_at(output_.residuals, gene, i) =
          root_weights[i] > 0 ? qr_.response()[i] : not_available();
    }
    estimate_contrasts(gene);
    if (tested_count_ > 0) separate_.mean_squares[position] = or_not_available(mean_square());
    if (separate_.factors.size() > 0) {
      std::copy_n(factor_.data(), factor_.size(), column_at(separate_.factors, 0, position));
    }
  }

  /// Gives missing values a weight and a value of zero, and stores the gene's average.
  /// Returns the number of observed values.
  Index set_missing_aside(Index gene, Index slot) {
    double* values = &values_(0, slot);
    double* weights = &weights_(0, slot);
    const double* given = data_.weights_by_gene ? weights : sample_weights_.data();
    const ObservedCounts counts = kernels().zero_missing(values, weights, given, values_.rows());
    infinite_values_ += counts.infinite;
    output_.average[gene] = or_not_available(values_.col(slot).sum() / counts.finite);
    return static_cast<Index>(counts.observed);
  }

  void estimate_contrasts(Index gene) {
    for (Index j = 0; j < factor_.cols(); ++j) {
      if (!qr_.solve_transposed(model_.contrasts.col(j).data(), &factor_(0, j))) {
        factor_.col(j).setConstant(kNaN);
      }
      estimates_[j] = factor_.col(j).dot(effects_);
      *column_at(output_.estimates, gene, j) = or_not_available(estimates_[j]);
      *column_at(output_.unscaled, gene, j) = or_not_available(factor_.col(j).norm());
    }
  }

  double mean_square() {
    // Contrasts that span the whole model test all the effects.
    if (tested_count_ == effects_.size()) {
      if (qr_.rank() < tested_count_) return kNaN;
      return effects_.squaredNorm() / static_cast<double>(tested_count_);
    }
    for (Index k = 0; k < tested_count_; ++k) {
      test_.factor(k) = factor_.col(model_.tested[k]);
      tested_[k] = estimates_[model_.tested[k]];
    }
    if (!tested_.allFinite()) return kNaN;
    test_.factorise();
    return test_.mean_square(tested_);
  }

  const Data& data_;
  const Model& model_;
  const std::vector<Index>& genes_;
  const Output& output_;
  const SeparateOutput& separate_;
  Index tested_count_;
  Matrix values_;  ///< Samples by the genes of a tile.
  Matrix weights_;
  OrderedQr qr_;
  JointTest test_;
  Matrix factor_;
  Vector effects_;
  Vector estimates_;
  Vector tested_;
  Vector sample_weights_;
  double infinite_values_ = 0;
};

}  // namespace

double fit_separately(const Data& data, const Model& model, const std::vector<Index>& genes,
                      const Output& output, const SeparateOutput& separate,
                      const Execution& execution) {
  // A task has about ten million operations, which keeps interrupts prompt for any design.
  const Index operations = 2 * model.design.size() * model.design.cols();
  const Index task_size = std::clamp<Index>(10000000 / operations, 1, kBlockSize);
  const auto count = static_cast<Index>(genes.size());
  std::vector<double> infinite_values(task_count(count, task_size));
  const double seconds = 5e-10 * static_cast<double>(count) * static_cast<double>(500 + operations);
  parallel_ranges(count, task_size, execution.for_work(seconds), [&](Index index, Range range) {
    SeparateFitter fitter(data, model, genes, output, separate);
    for (Index begin = range.begin; begin < range.end(); begin += kTileSize) {
      fitter.fit({begin, std::min(kTileSize, range.end() - begin)});
    }
    infinite_values[index] = fitter.infinite_values();
  });
  return std::accumulate(infinite_values.begin(), infinite_values.end(), 0.0);
}

}  // namespace vash::linear
