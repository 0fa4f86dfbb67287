#include "mixed/model.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <memory>
#include <thread>

#include "numeric/missing.h"
#include "repeated/matched.h"

namespace vash::mixed {
namespace {

/// The last step of a posterior is under this many standard deviations, and leaves an error of
/// about a third of it.
constexpr double kFinalTolerance = 0.1;
/// A component with less weight changes no result in its third digit.
constexpr double kNegligibleWeight = 1e-4;
/// A small chance of a far larger variance gives heavier tails than the t with the same two moments
/// has. So this share of any extra skewness is added to the variance of the log variance. With
/// none, p < 0.002 comes up to 1.7 times too often with six subjects and two humps; with much more,
/// p < 0.02 comes too seldom. See inst/bench/mixed-calibration.R.
constexpr double kSkewAllowance = 0.4;

/// One thread's way through its genes.
class Estimator {
 public:
  Estimator(const Model& model, const std::shared_ptr<const Layout>& complete,
            const std::vector<ComponentDensity>& densities, const Estimates& output)
      : model_(model),
        densities_(densities),
        output_(output),
        maker_(model.structure, model.design, complete),
        finder_(model.structure),
        points_(finder_.stencil().axes_size()),
        posteriors_(densities.size()),
        directions_(model.design.cols(), model.contrasts.cols()),
        units_(model.contrasts.cols()),
        factor_(directions_),
        log_variances_(points_, densities.size()),
        log_totals_(log_variances_),
        shifts_(log_variances_.size(), model.contrasts.cols()),
        unscaled_(shifts_),
        within_(densities.size()) {}

  void estimate(const linear::Tile& tile, Index row) {
    gene_ = tile.genes[row];
    values_ = tile.values.row(row);
    sample_weights_ = tile.weights.row(row);
    // Values that say nothing about the variances still count in the estimates.
    const bool masked = tile.informative.size() > 0 && tile.informative.row(row).minCoeff() == 0;
    if (masked) {
      maker_.make(values_, sample_weights_ * tile.informative.row(row).transpose(), masked_sums_);
    }
    maker_.make(values_, sample_weights_, sums_);
    informing_ = model_.informative[gene_] == 0 ? nullptr : masked ? &masked_sums_ : &sums_;
    shift_ = model_.prior.slopes.lazyProduct(model_.covariates.row(gene_).transpose());

    find_posteriors();
    project_contrasts();
    for (Index k = 0; k < weights_.size(); ++k) {
      if (weights_[k] > 0) tabulate(k);
    }
    output_.sd[gene_] = or_not_available(matched(log_totals_).sd);
    for (Index j = 0; j < units_.size(); ++j) store_contrast(j);
    store_shares();
  }

 private:
  void find_posteriors() {
    finder_.set(informing_, densities_[0], shift_);
    const Normal broad = finder_.prior();
    posteriors_[0] = finder_.find(narrowed(broad), kFinalTolerance);
    for (std::size_t k = 1; k < densities_.size(); ++k) {
      finder_.set(informing_, densities_[k], shift_);
      const Normal start = change_prior(posteriors_[0].parameters, broad, finder_.prior());
      posteriors_[k] = finder_.find(start, kFinalTolerance);
    }
    bool converged = std::isfinite(weigh(posteriors_, weights_));
    for (Index k = 0; k < weights_.size(); ++k) {
      if (weights_[k] < kNegligibleWeight) weights_[k] = 0;
      converged = converged && (weights_[k] < 0.01 || posteriors_[k].converged);
    }
    weights_ /= weights_.sum();
    weights_.maxCoeff(&heaviest_);
    output_.converged[gene_] = converged ? 1 : 0;
  }

  /// Each contrast in the basis Q, with a length of 1. Its unit is NaN if it is not estimable.
  void project_contrasts() {
    for (Index j = 0; j < units_.size(); ++j) {
      const bool estimable =
          maker_.qr().solve_transposed(model_.contrasts.col(j).data(), &directions_(0, j));
      units_[j] = estimable ? directions_.col(j).norm() : kNaN;
      directions_.col(j) *= units_[j] > 0 ? 1 / units_[j] : 0;
    }
  }

  /// The variances and the contrasts at the points of one component's posterior.
  void tabulate(Index k) {
    finder_.set(informing_, densities_[k], shift_);
    within_[k] = finder_.log_variance_variance();
    Likelihood& likelihood = finder_.likelihood();
    for (Index first = 0; first < points_; first += kPoints) {
      finder_.evaluate(posteriors_[k].parameters, first);
      if (informing_ != &sums_) likelihood.evaluate(sums_, finder_.parameters());
      Lane total = Lane::Ones();
      const Lane* parameters = finder_.parameters();
      for (const Term& term : model_.structure.terms) {
        for (Index i = 0; i < term.size(); ++i) total += lane_exp(parameters[i].min(kMostLogRatio));
        parameters += term.parameters();
      }
      log_variances_.col(k).segment<kPoints>(first) = finder_.log_variance_mean();
      log_totals_.col(k).segment<kPoints>(first) = finder_.log_variance_mean() + lane_log(total);
      const bool with_factor = k == heaviest_ && first == 0 && output_.factors.cols() > 0;
      if (with_factor) factor_.setZero();
      for (Index j = 0; j < units_.size(); ++j) {
        const Likelihood::Contrast contrast =
            likelihood.contrast(&directions_(0, j), with_factor ? &factor_(0, j) : nullptr);
        shifts_.col(j).segment<kPoints>(k * points_ + first) = contrast.shift;
        unscaled_.col(j).segment<kPoints>(k * points_ + first) = contrast.variance;
      }
    }
  }

  /// The t for a variance whose logarithm has these conditional means, by points and components.
  repeated::MatchedVariance matched(const Eigen::ArrayXXd& logs) const {
    const double origin = logs(0, heaviest_);
    double mean = 0;
    double square = 0;
    double cube = 0;
    for (Index k = 0; k < weights_.size(); ++k) {
      if (weights_[k] == 0) continue;
      const Summary own = finder_.stencil().summarise(&logs(0, k));
      const double distance = own.mean - origin;
      mean += weights_[k] * distance;
      const double spread = own.variance() + within_[k];
      square += weights_[k] * (distance * distance + spread);
      cube += weights_[k] * (distance * (distance * distance + 3 * spread) + spread * spread);
    }
    // The third cumulant of a log inverse gamma is about the square of its variance.
    const double variance = square - mean * mean;
    const double excess = cube - mean * (3 * variance + mean * mean) - variance * variance;
    return repeated::match_variance(
        {origin + mean, variance + kSkewAllowance * std::max(excess, 0.0)});
  }

  // At each point, the squared error of the posterior mean is that of the estimate there plus the
  // squared distance between the two.
  void store_contrast(Index j) {
    double shift = 0;
    for (Index k = 0; k < weights_.size(); ++k) {
      if (weights_[k] == 0) continue;
      shift += weights_[k] * finder_.stencil().summarise(&shifts_(k * points_, j)).mean;
    }
    logs_.resize(points_, weights_.size());
    for (Index at = 0; at < logs_.size(); at += kPoints) {
      if (weights_[at / points_] == 0) continue;
      const Lane log_variance = Eigen::Map<const Lane>(log_variances_.data() + at);
      const Lane distance = shifts_.col(j).segment<kPoints>(at) - shift;
      const Lane error =
          unscaled_.col(j).segment<kPoints>(at) + distance.square() * lane_exp(-log_variance);
      // A contrast of zeros has no error, and takes the degrees of freedom of the variance.
      Eigen::Map<Lane>(logs_.data() + at) =
          log_variance + lane_log(units_[j] > 0 ? error : Lane::Ones());
    }
    const repeated::MatchedVariance error = matched(logs_);
    const double unit = units_[j];
    const double ordinary = directions_.col(j).dot(maker_.effects());
    *column_at(output_.means, gene_, j) = or_not_available(unit * (ordinary + shift));
    *column_at(output_.errors, gene_, j) = or_not_available(unit * error.sd);
    *column_at(output_.df, gene_, j) = or_not_available(error.df + 0 * unit);
    if (output_.factors.cols() == 0) return;
    const double scale = unit > 0 ? 1 / factor_.col(j).norm() : unit;
    for (Index i = 0; i < factor_.rows(); ++i) {
      *column_at(output_.factors, gene_, j * factor_.rows() + i) = scale * factor_(i, j);
    }
  }

  /// A term's columns are orthonormal on average, so its variance is the sum of theirs.
  void store_shares() {
    const std::vector<Term>& terms = model_.structure.terms;
    SmallVector mean = SmallVector::Zero(static_cast<Index>(terms.size()) + 1);
    for (Index k = 0; k < weights_.size(); ++k) {
      if (weights_[k] == 0) continue;
      SmallVector ratios = SmallVector::Ones(mean.size());
      Index first = 0;
      for (std::size_t t = 0; t < terms.size(); first += terms[t++].parameters()) {
        const auto logs = posteriors_[k].mean.segment(first, terms[t].size()).array();
        ratios[static_cast<Index>(t)] = logs.min(kMostLogRatio).exp().sum();
      }
      mean += weights_[k] / ratios.sum() * ratios;
    }
    for (Index t = 0; t < mean.size(); ++t) {
      *column_at(output_.shares, gene_, t) = or_not_available(mean[t]);
    }
  }

  const Model& model_;
  const std::vector<ComponentDensity>& densities_;
  const Estimates& output_;
  SumMaker maker_;
  PosteriorFinder finder_;
  Index points_;

  Index gene_ = 0;
  Array values_;
  Array sample_weights_;
  GeneSums sums_;
  GeneSums masked_sums_;
  const GeneSums* informing_ = nullptr;
  SmallVector shift_;
  std::vector<Posterior> posteriors_;
  Array weights_;  ///< Of the components.
  Index heaviest_ = 0;
  Matrix directions_;
  Vector units_;
  Matrix factor_;
  // These have a row for each point, and a column for each component.
  Eigen::ArrayXXd log_variances_;
  Eigen::ArrayXXd log_totals_;
  Eigen::ArrayXXd logs_;
  // These have all the components' points in one column for each contrast.
  Eigen::ArrayXXd shifts_;
  Eigen::ArrayXXd unscaled_;
  Array within_;  ///< The variance of the log residual variance at any point of a component.
};

}  // namespace

void estimate_contrasts(const linear::Source& source, const std::vector<Index>& genes,
                        const Model& model, const Estimates& output, const Execution& execution) {
  const auto complete =
      std::make_shared<const Layout>(model.structure, Array::Ones(source.samples));
  const std::vector<ComponentDensity> densities(model.prior.components.begin(),
                                                model.prior.components.end());
  // A gene can take a good part of a second, so interrupts are noticed between genes.
  const std::thread::id caller = std::this_thread::get_id();
  std::atomic<bool> interrupted{false};
  const auto may_go_on = [&] {
    try {
      if (std::this_thread::get_id() == caller) execution.check_interrupt();
    } catch (...) {
      interrupted = true;
      throw;
    }
    return !interrupted;
  };
  // The work is like that of a linear model with this many more columns.
  const Index columns = 30 + 3 * model.structure.crossed_size + model.design.cols();
  linear::TileTasks(source, genes, columns).run(execution, [&](Index /*task*/) {
    const auto estimator = std::make_shared<Estimator>(model, complete, densities, output);
    return [estimator, &may_go_on](const linear::Tile& tile, Index /*position*/) {
      for (Index row = 0; row < tile.size && may_go_on(); ++row) estimator->estimate(tile, row);
    };
  });
}

}  // namespace vash::mixed
