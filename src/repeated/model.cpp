#include "repeated/model.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "numeric/kernels.h"
#include "numeric/missing.h"
#include "repeated/matched.h"

namespace vash::repeated {
namespace {

/// One thread's fits. It remembers the factorisation of the most complete gene so far, which all
/// complete genes share unless they have weights of their own.
class GeneFitter {
 public:
  explicit GeneFitter(const Model& model) : fullest_(model), other_(model) {}

  /// The fit of a tile's gene, which lasts until the next call.
  GridFit& fit(const linear::Tile& tile, Index row, bool only_informative) {
    values_ = tile.values.row(row);
    weights_ = tile.weights.row(row);
    if (only_informative && tile.informative.size() > 0) {
      weights_ *= tile.informative.row(row).transpose();
    }
    GridFit& result = factorised();
    result.set_values(values_.data());
    return result;
  }

 private:
  GridFit& factorised() {
    if (most_observed_ >= 0 && (weights_ == fullest_weights_).all()) return fullest_;
    const Index observed = (weights_ > 0).count();
    GridFit& result = observed > most_observed_ ? fullest_ : other_;
    if (observed > most_observed_) {
      most_observed_ = observed;
      fullest_weights_ = weights_;
    }
    result.set_weights(weights_.data());
    return result;
  }

  GridFit fullest_;
  GridFit other_;
  Index most_observed_ = -1;
  Array fullest_weights_;
  Array values_;
  Array weights_;
};

using VisitGene = std::function<void(Index gene, GridFit& fit)>;

/// Calls a thread's own copy of `visit` with each gene's fit.
void over_genes(const linear::Source& source, const std::vector<Index>& genes, const Model& model,
                bool only_informative, const Execution& execution, const VisitGene& visit) {
  linear::TileTasks(source, genes, model.design.cols()).run(execution, [&](Index /*task*/) {
    const auto fitter = std::make_shared<GeneFitter>(model);
    return [fitter, visit, only_informative](const linear::Tile& tile, Index /*position*/) {
      for (Index row = 0; row < tile.size; ++row) {
        visit(tile.genes[row], fitter->fit(tile, row, only_informative));
      }
    };
  });
}

/// The peak of a parabola through the highest three of some evenly spaced values.
double peak_position(const Array& values) {
  if (values.size() < 3) return 0;
  Index highest = 0;
  values.maxCoeff(&highest);
  const Index at = std::clamp<Index>(highest, 1, values.size() - 2);
  // A curve that is not concave peaks far beyond the end to which it rises.
  const double curvature = std::max(2 * values[at] - values[at - 1] - values[at + 1], 1e-10);
  return static_cast<double>(at) + (values[at + 1] - values[at - 1]) / (2 * curvature);
}

/// Writes one gene's residual variances and likelihoods.
class Profiler {
 public:
  explicit Profiler(const Profiles& output) : output_(output) {}

  void operator()(Index gene, const GridFit& fit) {
    log_s2_ = (fit.squares() * (1 / std::max(fit.df(), 1.0))).max(kLeastVariance);
    log_in_place(log_s2_);
    log_likelihood_ = -0.5 * (fit.log_determinants() + fit.df() * log_s2_);
    // The squares of absurdly large values overflow.
    if (!std::isfinite(log_likelihood_.sum())) log_likelihood_.setZero();
    output_.df[gene] = fit.df();
    output_.peak[gene] = peak_position(log_likelihood_);
    for (Index k = 0; k < log_s2_.size(); ++k) {
      *column_at(output_.log_s2, gene, k) = log_s2_[k];
      *column_at(output_.log_likelihood, gene, k) = log_likelihood_[k];
    }
  }

 private:
  const Profiles& output_;
  Array log_s2_;
  Array log_likelihood_;
};

/// Averages one gene's contrasts over its posterior.
class Averager {
 public:
  Averager(const PosteriorView& posterior, const Estimates& output)
      : posterior_(posterior), output_(output) {}

  void operator()(Index gene, GridFit& fit) {
    weights_ = posterior_.weights.row(gene);
    log_means_ = posterior_.log_means.row(gene);
    precisions_ = -log_means_;
    exp_in_place(precisions_);
    const Index contrasts = output_.means.cols();
    for (Index j = 0; j < contrasts; ++j) average_contrast(gene, j, fit);
    if (output_.factors.cols() == 0) return;
    precisions_ *= weights_;
    factor_.resize(output_.factors.cols());
    fit.correlation_factor(precisions_, {factor_.data(), factor_.size() / contrasts, contrasts});
    MatrixOutput(output_.factors).row(gene) = factor_;
  }

 private:
  // At each correlation, the squared error of the posterior mean is that of the estimate there
  // plus the squared distance between the two.
  void average_contrast(Index gene, Index contrast, const GridFit& fit) {
    const double ordinary = fit.estimate(contrast, shifts_);
    const double shift = dot(weights_, shifts_);
    logs_ = fit.unscaled_variances(contrast) + (shifts_ - shift).square() * precisions_;
    // A contrast of zeros has no error, and takes the degrees of freedom of the variance.
    const double unit = fit.unit(contrast);
    if (unit == 0) logs_.setOnes();
    log_in_place(logs_);
    logs_ += log_means_;
    const double mean = dot(weights_, logs_);
    const double spread = (weights_ * (logs_ - mean).square()).sum();
    const MatchedVariance error = match_variance({mean, spread + posterior_.log_variance[gene]});
    *column_at(output_.means, gene, contrast) = or_not_available(unit * (ordinary + shift));
    *column_at(output_.errors, gene, contrast) = or_not_available(unit * error.sd);
    *column_at(output_.df, gene, contrast) = or_not_available(error.df + 0 * unit);
  }

  const PosteriorView& posterior_;
  const Estimates& output_;
  Array weights_;
  Array log_means_;
  Array precisions_;
  Array shifts_;
  Array logs_;
  Vector factor_;
};

}  // namespace

void profile_correlations(const linear::Source& source, const std::vector<Index>& genes,
                          const Model& model, const Profiles& output, const Execution& execution) {
  over_genes(source, genes, model, true, execution, Profiler(output));
}

void estimate_contrasts(const linear::Source& source, const std::vector<Index>& genes,
                        const Model& model, const PosteriorView& posterior, const Estimates& output,
                        const Execution& execution) {
  over_genes(source, genes, model, false, execution, Averager(posterior, output));
}

}  // namespace vash::repeated
