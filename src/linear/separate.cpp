#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <vector>

#include "linear/batch.h"
#include "linear/joint_test.h"
#include "linear/model.h"
#include "linear/qr.h"
#include "numeric/kernels.h"
#include "numeric/missing.h"
#include "numeric/special.h"

namespace vash::linear {
namespace {

/// The normal equations serve a gene while they lose under four digits. The others get a QR.
constexpr double kLeastConditioning = 1e-4;
/// With more entries in L, a tile's factorisations would take over 10 MB.
constexpr Index kMostBatchEntries = 40000;

/// One thread's way through its genes.
class SeparateFitter {
 public:
  SeparateFitter(const Basis& basis, const Model& model, const Output& output,
                 const SeparateOutput& separate)
      : basis_(basis),
        model_(model),
        output_(output),
        separate_(separate),
        tested_count_(static_cast<Index>(model.tested.size())),
        spans_model_(tested_count_ == model.design.cols()),
        needs_factors_(separate.factors.size() > 0 || (tested_count_ > 0 && !spans_model_)),
        batch_(basis),
        factors_(needs_factors_ ? model.contrasts.cols() : 1),
        qr_(model.design.rows(), model.design.cols()),
        test_(model.design.cols(), spans_model_ ? 0 : tested_count_, tested_count_),
        factor_(model.design.cols(), model.contrasts.cols()),
        tested_(tested_count_) {}

  /// The tile's first gene is at `position` among those that are fitted separately.
  void fit(const Tile& tile, Index position) {
    const Index size = model_.design.cols();
    // bage_test() reads the residuals, and tells rounding error by its size.
    const bool batched = basis_.size() == size && basis_.dense() * size <= kMostBatchEntries &&
                         output_.residuals.size() == 0;
    if (batched) fit_together(tile, position);
    for (Index row = 0; row < tile.size; ++row) {
      const Index gene = tile.genes[row];
      output_.average[gene] = or_not_available(tile.average[row]);
      for (Index i = 0; i < separate_.weights.rows(); ++i) {
        *column_at(separate_.weights, i, position + row) = tile.weights(row, i);
      }
      if (!batched || !(batch_.conditioning()[row] > kLeastConditioning)) {
        fit_alone(tile, row, position + row);
      } else if (needs_factors_) {
        for (Index j = 0; j < factor_.cols(); ++j) {
          factor_.col(j) = factors_[j].row(row);
          if (std::isnan(output_.unscaled(gene, j))) factor_.col(j).setConstant(kNaN);
        }
      }
      if (needs_factors_) use_factor(gene, position + row);
    }
    if (tile.informative.size() > 0) refit_variances(tile);
  }

 private:
  void store_variances(const Tile& tile, const Lanes& weights, const Lane& wanted) {
    const Lane df = observed_counts(weights) - batch_.rank();
    const Lane sigma = (batch_.squares(weights) / df).sqrt();
    for (Index row = 0; row < tile.size; ++row) {
      if (wanted[row] == 0) continue;
      output_.df[tile.genes[row]] = df[row];
      output_.sigma[tile.genes[row]] = df[row] > 0 ? sigma[row] : not_available();
    }
  }

  void fit_together(const Tile& tile, Index position) {
    batch_.solve(tile.values, tile.weights);
    store_variances(tile, tile.weights, Lane::Ones());
    const Lanes& coefficients = batch_.coefficients();
    for (Index j = 0; j < model_.contrasts.cols(); ++j) {
      const double* contrast = basis_.coordinates.col(j).data();
      const Lane unscaled = batch_.variance_of(contrast, factors_[needs_factors_ ? j : 0]).sqrt();
      Lane estimate;
      kernels().combine(estimate.data(), contrast, coefficients.cols(), coefficients.data(),
                        kTileSize, kTileSize);
      estimate = unscaled.isNaN().select(kNaN, estimate);
      for (Index row = 0; row < tile.size; ++row) {
        *column_at(output_.estimates, tile.genes[row], j) = or_not_available(estimate[row]);
        *column_at(output_.unscaled, tile.genes[row], j) = or_not_available(unscaled[row]);
      }
    }
    if (!spans_model_) return;
    // Contrasts that span the whole model test all the fitted values.
    Lane squares = Lane::Zero();
    for (Index i = 0; i < tile.values.cols(); ++i) {
      squares += tile.weights.col(i) * (tile.values.col(i) - batch_.residuals().col(i)).square();
    }
    const auto rank = static_cast<double>(tested_count_);
    squares = (batch_.rank() < rank).select(not_available(), squares / rank);
    std::copy_n(squares.data(), tile.size, separate_.mean_squares + position);
  }

  void fit_alone(const Tile& tile, Index row, Index position) {
    const Index gene = tile.genes[row];
    root_weights_ = tile.weights.row(row).sqrt();
    const Index observed = (root_weights_.array() > 0).count();
    for (Index j = 0; j < model_.design.cols(); ++j) {
      qr_.column(j) = model_.design.col(j).cwiseProduct(root_weights_);
    }
    qr_.factorise(kRankTolerance, observed);
    qr_.response() = tile.values.row(row).matrix().transpose().cwiseProduct(root_weights_);
    const double squares = qr_.project(effects_);

    const auto df = static_cast<double>(observed - qr_.rank());
    output_.df[gene] = df;
    output_.sigma[gene] = or_not_available(df > 0 ? std::sqrt(squares / df) : kNaN);
    for (Index i = 0; i < output_.residuals.cols(); ++i) {
      *column_at(output_.residuals, gene, i) =
          root_weights_[i] > 0 ? qr_.response()[i] : not_available();
    }
    for (Index j = 0; j < factor_.cols(); ++j) {
      if (!qr_.solve_transposed(model_.contrasts.col(j).data(), &factor_(0, j))) {
        factor_.col(j).setConstant(kNaN);
      }
      *column_at(output_.estimates, gene, j) = or_not_available(factor_.col(j).dot(effects_));
      *column_at(output_.unscaled, gene, j) = or_not_available(factor_.col(j).norm());
    }
    if (!spans_model_) return;
    const double mean_square = effects_.squaredNorm() / static_cast<double>(tested_count_);
    separate_.mean_squares[position] = qr_.rank() < tested_count_ ? not_available() : mean_square;
  }

  /// Stores a gene's covariance factor, and tests the contrasts with it.
  void use_factor(Index gene, Index position) {
    if (separate_.factors.size() > 0) {
      std::copy_n(factor_.data(), factor_.size(), column_at(separate_.factors, 0, position));
    }
    if (tested_count_ == 0 || spans_model_) return;
    for (Index k = 0; k < tested_count_; ++k) {
      test_.factor(k) = factor_.col(model_.tested[k]);
      tested_[k] = output_.estimates(gene, model_.tested[k]);
    }
    if (tested_.allFinite()) test_.factorise();
    separate_.mean_squares[position] = or_not_available(test_.mean_square(tested_));
  }

  /// The variances and their df, from the values that say something about them.
  void refit_variances(const Tile& tile) {
    const Lanes weights = tile.weights * tile.informative;
    batch_.solve(tile.values, weights);
    store_variances(tile, weights, 1 - tile.informative.rowwise().minCoeff());
  }

  const Basis& basis_;
  const Model& model_;
  const Output& output_;
  const SeparateOutput& separate_;
  Index tested_count_;
  bool spans_model_;
  bool needs_factors_;
  BatchFit batch_;
  std::vector<Lanes> factors_;  ///< Of the tile's genes, for each contrast.
  OrderedQr qr_;
  JointTest test_;
  Matrix factor_;  ///< Of one gene.
  Vector root_weights_;
  Vector effects_;
  Vector tested_;
};

}  // namespace

double fit_separately(const Source& source, const Model& model, const std::vector<Index>& genes,
                      const Output& output, const SeparateOutput& separate,
                      const Execution& execution) {
  if (genes.empty()) return 0;
  const Basis basis(model.design, model.contrasts);
  const TileTasks tasks(source, genes, model.design.cols());
  std::vector<double> infinite_values(tasks.count());
  tasks.run(execution, [&](Index task) {
    const auto fitter = std::make_shared<SeparateFitter>(basis, model, output, separate);
    return [fitter, &infinite = infinite_values[task]](const Tile& tile, Index position) {
      fitter->fit(tile, position);
      infinite += tile.infinite;
    };
  });
  return std::accumulate(infinite_values.begin(), infinite_values.end(), 0.0);
}

}  // namespace vash::linear
