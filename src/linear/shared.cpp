#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "linear/model.h"
#include "linear/qr.h"
#include "numeric/kernels.h"
#include "numeric/missing.h"
#include "numeric/special.h"

namespace vash::linear {
namespace {

/// The factorised design, applied to blocks of genes so that the kernels run along the genes.
class SharedProjection {
 public:
  SharedProjection(const Data& data, const Model& model)
      : values_(data.values),
        qr_(model.design.rows(), model.design.cols()),
        ones_(Vector::Ones(model.design.rows())),
        root_weights_(model.design.rows()),
        factor_(model.design.cols(), model.contrasts.cols()) {
    for (Index i = 0; i < root_weights_.size(); ++i) {
      const double weight = data.weight(0, i);
      root_weights_[i] = weight > 0 && weight < kInfinity ? std::sqrt(weight) : 0;
    }
    for (Index j = 0; j < model.design.cols(); ++j) {
      qr_.column(j) = model.design.col(j).cwiseProduct(root_weights_);
    }
    qr_.factorise(kRankTolerance, model.design.cols());
    for (Index j = 0; j < factor_.cols(); ++j) {
      if (!qr_.solve_transposed(model.contrasts.col(j).data(), &factor_(0, j))) {
        factor_.col(j).setConstant(kNaN);
      }
    }
    loadings_.resize(root_weights_.size(), qr_.rank());
    minus_basis_.resize(qr_.rank(), root_weights_.size());
    for (Index k = 0; k < qr_.rank(); ++k) {
      loadings_.col(k) = qr_.basis(k).cwiseProduct(root_weights_);
      minus_basis_.row(k) = -qr_.basis(k);
    }
    df_ = static_cast<double>((root_weights_.array() > 0).count() - qr_.rank());
  }

  const Matrix& factor() const { return factor_; }
  bool lacks_samples() const { return root_weights_.minCoeff() == 0; }

  /// A gene with a value that is not finite gets an average of NA, and nothing else of use.
  void fit(Range genes, const Output& output, Matrix& effects) const {
    const auto combine = kernels().combine;
    const double* values = values_.data() + genes.begin;
    Block sum(genes.size);
    combine(sum.data(), ones_.data(), values_.cols(), values, values_.rows(), genes.size);
    // Zero times an infinite sum makes it missing.
    store(sum / static_cast<double>(values_.cols()) + 0 * sum, output.average + genes.begin);
    if (!sum.isFinite().any()) return;

    effects.resize(genes.size, qr_.rank());
    for (Index k = 0; k < qr_.rank(); ++k) {
      combine(&effects(0, k), &loadings_(0, k), values_.cols(), values, values_.rows(), genes.size);
    }
    for (Index j = 0; j < factor_.cols(); ++j) {
      const double unscaled = factor_.col(j).norm();
      Block estimate(genes.size);
      combine(estimate.data(), &factor_(0, j), qr_.rank(), effects.data(), genes.size, genes.size);
      store(estimate + 0 * unscaled, column_at(output.estimates, genes.begin, j));
      std::fill_n(column_at(output.unscaled, genes.begin, j), genes.size,
                  or_not_available(unscaled));
    }
    fit_sigma(genes, output, effects);
  }

 private:
  // The residuals are formed one by one. Subtracting the fitted from the total sum of squares would
  // save a pass, but would lose the digits of a small variance around a large mean.
  void fit_sigma(Range genes, const Output& output, const Matrix& effects) const {
    const Kernels& kernel = kernels();
    Block squares = Block::Zero(genes.size);
    Block residual(genes.size);
    const Index ahead = std::min(kBlockSize, values_.rows() - genes.end());
    for (Index i = 0; i < values_.cols(); ++i) {
      const double* sample = values_.col(i).data() + genes.begin;
      // The processor cannot foresee reads from so many columns, so the next block is asked for.
      for (Index next = 0; next < ahead; next += 8)
        __builtin_prefetch(sample + genes.size + next, 0, 2);
      kernel.combine(residual.data(), minus_basis_.col(i).data(), qr_.rank(), effects.data(),
                     genes.size, genes.size);
      kernel.add_scaled(residual.data(), root_weights_[i], sample, genes.size);
      kernel.add_product(squares.data(), residual.data(), residual.data(), genes.size);
      if (output.residuals.size() > 0) store(residual, column_at(output.residuals, genes.begin, i));
    }
    squares *= df_ > 0 ? 1 / df_ : kNaN;
    sqrt_in_place(squares);
    store(squares, output.sigma + genes.begin);
    std::fill_n(output.df + genes.begin, genes.size, df_);
  }

  MatrixView values_;
  OrderedQr qr_;
  Vector ones_;
  Vector root_weights_;
  Matrix factor_;
  Matrix loadings_;     ///< sqrt(W) Q: the values times this are the effects.
  Matrix minus_basis_;  ///< -Q': the effects times this are minus the weighted fitted values.
  double df_;
};

}  // namespace

SharedFit fit_shared(const Data& data, const Model& model, const Output& output,
                     const Execution& execution) {
  const SharedProjection projection(data, model);
  const Index genes = data.values.rows();
  SharedFit fit{projection.factor(), projection.lacks_samples(), {}};
  if (data.weights_by_gene) {
    fit.others.resize(genes);
    std::iota(fit.others.begin(), fit.others.end(), 0);
    return fit;
  }

  const double seconds = 5e-10 * static_cast<double>(data.values.size() * model.design.cols());
  parallel_ranges(
      genes, 16 * kBlockSize, execution.for_work(seconds), [&](Index /*task*/, Range part) {
        Matrix effects;
        for_each_block(part, [&](Range block) { projection.fit(block, output, effects); });
      });
  for (Index gene = 0; gene < genes; ++gene) {
    if (std::isnan(output.average[gene])) fit.others.push_back(gene);
  }
  return fit;
}

}  // namespace vash::linear
