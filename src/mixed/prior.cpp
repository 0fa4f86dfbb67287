#include "mixed/prior.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "mixture/squarem.h"
#include "numeric/cholesky.h"
#include "numeric/special.h"

namespace vash::mixed {
namespace {

/// Two rounds of splitting give four, which is enough for two terms that each have two humps.
constexpr std::size_t kMostFittedComponents = 4;
/// A component is split only if there are this many genes for each of the numbers that it adds.
constexpr Index kGenesPerNumber = 10;
/// Each component is fitted as if it had this many more genes, with the spread below. So no weight
/// or variance falls to zero, and a handful of genes cannot pass their estimates off as known.
constexpr double kPseudoGenes = 2;
/// The standard deviation of a log variance among those genes, and in the broad component. For the
/// atanh of a correlation it is a third as large.
constexpr double kPseudoSpread = 0.7;
constexpr double kBroadSpread = 2.5;
/// EM creeps where a variance is near zero, and stopping early makes the tests too cautious. So it
/// goes on until three cycles of SQUAREM in a row gain under this much in log-likelihood.
constexpr double kTolerance = 0.1;
constexpr int kPatience = 3;
constexpr int kMostEmSteps = 1000;
/// A split that pays has shown it by this many steps. One that does not could creep on for
/// hundreds.
constexpr int kTrialSteps = 40;
/// A posterior needs only a rough fit in each step, since the next step goes on from it.
constexpr double kStepTolerance = 0.5;
/// The genes' sums are kept between steps if they take under 200 MB, and are otherwise made again.
constexpr double kMostKeptSums = 2.5e7;
/// A component that has less of a gene's posterior than this is passed over for that gene, but is
/// tried again in every eighth step, since it may have moved.
constexpr double kNegligibleShare = 1e-5;
constexpr int kStepsBetweenTries = 8;
constexpr Index kGenesPerTask = 16;

/// For each parameter and the residual variance, its standard deviation over that of a log
/// variance.
Vector relative_spreads(const Structure& structure) {
  Vector spreads = Vector::Constant(structure.parameters + 1, 1);
  Index first = 0;
  for (const Term& term : structure.terms) {
    spreads.segment(first + term.size(), term.parameters() - term.size()).setConstant(1.0 / 3);
    first += term.parameters();
  }
  return spreads;
}

/// The fitted numbers of a prior, on scales on which SQUAREM can extrapolate freely.
Vector to_vector(const Prior& prior) {
  std::vector<double> numbers(prior.slopes.data(), prior.slopes.data() + prior.slopes.size());
  for (std::size_t k = 1; k < prior.components.size(); ++k) {
    const Component& component = prior.components[k];
    const SmallMatrix root = cholesky(component.covariance).value();
    numbers.push_back(std::log(component.weight / prior.components[0].weight));
    for (Index i = 0; i < root.rows(); ++i) {
      numbers.push_back(component.mean[i]);
      for (Index j = 0; j < i; ++j) numbers.push_back(root(i, j));
      numbers.push_back(std::log(root(i, i)));
    }
  }
  return Eigen::Map<Vector>(numbers.data(), static_cast<Index>(numbers.size()));
}

/// The reverse, for a prior with the shape and the broad component of `prior`.
Prior from_vector(const Vector& numbers, Prior prior) {
  prior.slopes = MatrixView(numbers.data(), prior.slopes.rows(), prior.slopes.cols());
  const double* next = numbers.data() + prior.slopes.size();
  double total = prior.components[0].weight = 1;
  for (std::size_t k = 1; k < prior.components.size(); ++k) {
    Component& component = prior.components[k];
    total += component.weight = std::exp(*next++);
    Matrix root = Matrix::Zero(component.mean.size(), component.mean.size());
    for (Index i = 0; i < root.rows(); ++i) {
      component.mean[i] = *next++;
      for (Index j = 0; j < i; ++j) root(i, j) = *next++;
      root(i, i) = std::exp(*next++);
    }
    component.covariance = root.lazyProduct(root.transpose());
  }
  for (Component& component : prior.components) component.weight /= total;
  return prior;
}

/// Each fitted component becomes two along its longest axis, which together have its moments.
Prior split(const Prior& prior) {
  Prior halves{{prior.components[0]}, prior.slopes};
  for (std::size_t k = 1; k < prior.components.size(); ++k) {
    const Component& parent = prior.components[k];
    Vector axis = parent.covariance.diagonal();
    for (int power = 0; power < 30; ++power)
      axis = parent.covariance.lazyProduct(axis).normalized();
    // This form leaves a positive covariance even if the axis is not quite an eigenvector.
    const Vector along = parent.covariance.lazyProduct(axis);
    const Vector offset = 0.8 * along / std::sqrt(axis.dot(along));
    const Matrix covariance = parent.covariance - offset.lazyProduct(offset.transpose());
    halves.components.push_back({parent.weight / 2, parent.mean + offset, covariance});
    halves.components.push_back({parent.weight / 2, parent.mean - offset, covariance});
  }
  return halves;
}

/// Newton's step for a component's mean, from that of EM.
///
/// EM moves the mean by the share of the `prior` covariance that the data remove from the mean
/// `posterior` one. Near a variance of zero that is under 1%, and even SQUAREM would creep.
Vector full_step(const Vector& em_step, const Matrix& prior, const Matrix& posterior) {
  constexpr double kLeastShare = 0.005;
  constexpr double kLongest = 0.5;
  const std::optional<SmallMatrix> removed = cholesky((1 + kLeastShare) * prior - posterior);
  if (!removed) return em_step;
  const Vector solved = inverse_from(*removed).lazyProduct(em_step);
  const Vector beyond = prior.lazyProduct(solved) - em_step;
  return em_step + beyond * std::min(kLongest / beyond.cwiseAbs().maxCoeff(), 1.0);
}

class PriorFitter {
 public:
  PriorFitter(const Structure& structure, const MatrixView& design, const Training& genes,
              const std::function<void(double)>& progress, const Execution& execution)
      : structure_(structure),
        design_(design),
        genes_(genes),
        progress_(progress),
        execution_(execution),
        complete_(std::make_shared<const Layout>(structure, Array::Ones(design.rows()))),
        pseudo_variances_((kPseudoSpread * relative_spreads(structure)).array().square()),
        starts_(genes.values.rows()),
        shares_(genes.values.rows()) {
    const Index size = complete_->between_size(design.cols()) +
                       packed(structure.crossed_size + design.cols() + 1, 0);
    if (static_cast<double>(size * count()) < kMostKeptSums) sums_.resize(count());
  }

  Index count() const { return genes_.values.rows(); }
  int steps() const { return steps_; }

  /// Runs EM from `prior`, and leaves the result there.
  SquaremFit run(Prior& prior, int most_steps) {
    const EmProblem problem{
        [&](const Vector& numbers) { return step(from_vector(numbers, prior)); },
        [&](const Vector& numbers) { return is_valid(from_vector(numbers, prior)); }};
    SquaremFit fit = squarem(problem, to_vector(prior), {kTolerance, most_steps, kPatience});
    prior = from_vector(fit.parameters, prior);
    return fit;
  }

 private:
  /// Whether an extrapolated prior is one that a step could have given.
  bool is_valid(const Prior& prior) const {
    const double least = 0.5 * kPseudoGenes / (static_cast<double>(count()) + 5 * kPseudoGenes);
    const Index parameters = structure_.parameters;
    return std::all_of(prior.components.begin(), prior.components.end(), [&](const Component& one) {
      const Matrix floor = (least * pseudo_variances_).asDiagonal();
      return one.weight > least &&
             one.mean.head(parameters).cwiseAbs().maxCoeff() < kMostLogRatio &&
             one.covariance.diagonal().maxCoeff() < 100 && cholesky(one.covariance - floor);
    });
  }

  /// For each component, the weighted sum of v v', where v has 1, the covariates, and the gene's
  /// posterior mean less the broad component's; and beside it that of the posterior covariances.
  /// The log-likelihood comes last.
  Vector expect(const Prior& prior) {
    const std::vector<ComponentDensity> densities(prior.components.begin(), prior.components.end());
    const Index known = 1 + genes_.covariates.cols();
    const Index size = known + structure_.parameters + 1;
    const auto components = static_cast<Index>(densities.size());
    const auto add = [&](Range genes, Vector& total) {
      PosteriorFinder finder(structure_);
      std::optional<SumMaker> maker;
      GeneSums unkept;
      std::vector<Posterior> posteriors(components);
      Vector v = Vector::Ones(size);
      for (Index gene = genes.begin; gene < genes.end(); ++gene) {
        GeneSums& sums = sums_.empty() ? unkept : sums_[gene];
        if (sums_.empty() || !sums.layout) {
          if (!maker) maker.emplace(structure_, design_, complete_);
          maker->make(genes_.values.row(gene), genes_.weights.row(gene), sums);
        }
        v.segment(1, known - 1) = genes_.covariates.row(gene);
        const SmallVector shift = prior.slopes.lazyProduct(v.segment(1, known - 1));
        Array& weights = shares_[gene];
        if (weights.size() != components || steps_ % kStepsBetweenTries == 0)
          weights.setOnes(components);
        find_posteriors(finder, sums, densities, shift, weights, starts_[gene], posteriors);
        const double log_likelihood = weigh(posteriors, weights);
        // A prior under which a gene's likelihood overflows must not gain by losing that gene.
        total[total.size() - 1] += std::isfinite(log_likelihood) ? log_likelihood : -1e6;
        if (!std::isfinite(log_likelihood)) continue;
        for (Index k = 0; k < components; ++k) {
          if (weights[k] == 0) continue;
          MatrixOutput own(&total[2 * k * size * size], size, 2 * size);
          v.tail(size - known) = posteriors[k].mean - prior.components[0].mean;
          own.leftCols(size) += weights[k] * v.lazyProduct(v.transpose());
          own.bottomRightCorner(size - known, size - known) +=
              weights[k] * posteriors[k].covariance;
        }
      }
    };
    return parallel_sum(count(), kGenesPerTask, 2 * components * size * size + 1, execution_, add);
  }

  /// Each gene goes on from its last posteriors, which `starts` keeps in little room.
  static void find_posteriors(PosteriorFinder& finder, const GeneSums& sums,
                              const std::vector<ComponentDensity>& densities,
                              const SmallVector& shift, const Array& shares, Matrix& starts,
                              std::vector<Posterior>& posteriors) {
    const Index size = shift.size() - 1;
    const Index rows = size * static_cast<Index>(densities.size());
    const bool warm = starts.rows() == rows;
    starts.resize(rows, size + 1);
    for (std::size_t k = 0; k < densities.size(); ++k) {
      posteriors[k].log_evidence = -kInfinity;
      if (shares[static_cast<Index>(k)] < kNegligibleShare) continue;
      auto start = starts.middleRows(static_cast<Index>(k) * size, size);
      finder.set(&sums, densities[k], shift);
      const Normal from =
          warm ? Normal{start.col(size), start.leftCols(size)} : narrowed(finder.prior());
      posteriors[k] = finder.find(from, kStepTolerance);
      if (warm && !posteriors[k].converged) {
        posteriors[k] = finder.find(narrowed(finder.prior()), kStepTolerance);
      }
      start << posteriors[k].parameters.root, posteriors[k].parameters.mean;
    }
  }

  EmStep step(const Prior& prior) {
    const Vector sums = expect(prior);
    // The number of steps is not known beforehand, but is usually a few hundred.
    progress_(1 - std::exp(-++steps_ / 200.0));
    const Index covariates = prior.slopes.cols();
    const Index own = prior.slopes.rows();
    const Index size = 1 + covariates + own;
    const Vector& origin = prior.components[0].mean;
    double objective = sums[sums.size() - 1] - prior.slopes.squaredNorm() / 2;
    Prior next = prior;
    // The slopes are a weighted regression over all components, with a ridge of 1.
    Matrix information = Matrix::Identity(prior.slopes.size(), prior.slopes.size());
    Matrix score = -prior.slopes;
    for (std::size_t k = 0; k < prior.components.size(); ++k) {
      const MatrixView both(&sums[2 * static_cast<Index>(k) * size * size], size, 2 * size);
      const Matrix products = both.leftCols(size) + both.rightCols(size);
      const Component& old = prior.components[k];
      Component& component = next.components[k];
      // `residual` turns v into the gene's distance from the component's mean.
      Matrix residual(own, size);
      residual << origin - old.mean, -prior.slopes, Matrix::Identity(own, own);
      component.weight = products(0, 0) + kPseudoGenes;
      objective += kPseudoGenes * std::log(old.weight);
      if (k > 0) {
        const SmallMatrix root = cholesky(old.covariance).value();
        objective -= kPseudoGenes * (root.diagonal().array().log().sum() +
                                     inverse_from(root).diagonal().dot(pseudo_variances_) / 2);
        component.mean += residual.lazyProduct(products.col(0)) / std::max(products(0, 0), 1e-6);
        residual.col(0) = origin - component.mean;
        const Matrix weighted = residual.lazyProduct(products);
        component.covariance = weighted.lazyProduct(residual.transpose());
        component.covariance.diagonal() += kPseudoGenes * pseudo_variances_;
        component.covariance /= component.weight;
        const Matrix posterior = both.bottomRightCorner(own, own) / std::max(products(0, 0), 1e-6);
        component.mean = old.mean + full_step(component.mean - old.mean, old.covariance, posterior);
      }
      const Matrix precision = inverse_from(cholesky(component.covariance).value());
      const Matrix unexplained = residual.lazyProduct(products.middleCols(1, covariates));
      score += precision.lazyProduct(unexplained);
      for (Index a = 0; a < covariates; ++a) {
        for (Index b = 0; b < covariates; ++b) {
          information.block(a * own, b * own, own, own) += products(1 + a, 1 + b) * precision;
        }
      }
    }
    const Vector gradient = Eigen::Map<Vector>(score.data(), score.size());
    if (const auto change =
            covariates > 0 ? solve_positive_definite(information, gradient) : std::nullopt) {
      next.slopes += MatrixView(change->data(), own, covariates);
    }
    return {to_vector(next), objective};
  }

  const Structure& structure_;
  const MatrixView& design_;
  const Training& genes_;
  const std::function<void(double)>& progress_;
  const Execution& execution_;
  std::shared_ptr<const Layout> complete_;
  Vector pseudo_variances_;
  std::vector<GeneSums> sums_;  ///< Of each gene, or empty.
  std::vector<Matrix> starts_;  ///< Likewise: the root and the mean under each component.
  std::vector<Array> shares_;   ///< Likewise: the components' weights in its last posterior.
  int steps_ = 0;
};

}  // namespace

double weigh(const std::vector<Posterior>& posteriors, Array& weights) {
  weights.resize(static_cast<Index>(posteriors.size()));
  for (Index k = 0; k < weights.size(); ++k) weights[k] = posteriors[k].log_evidence;
  const double largest = weights.maxCoeff();
  for (Index k = 0; k < weights.size(); ++k) weights[k] = std::exp(weights[k] - largest);
  const double total = weights.sum();
  weights /= total;
  return largest + std::log(total);
}

PriorFit fit_prior(const Structure& structure, const MatrixView& design, const Training& genes,
                   double log_variance, const std::function<void(double)>& progress,
                   const Execution& execution) {
  // The broad component gives each random variance the size of the residual one.
  const Vector spreads = relative_spreads(structure);
  Vector centre = Vector::Zero(spreads.size());
  centre[structure.parameters] = log_variance - std::log1p((spreads.array() == 1).count() - 1);
  const Matrix unit = spreads.array().square().matrix().asDiagonal();
  PriorFit best{{{{0.05, centre, kBroadSpread * kBroadSpread * unit}, {0.95, centre, unit}},
                 Matrix::Zero(spreads.size(), genes.covariates.cols())},
                0,
                true};

  PriorFitter fitter(structure, design, genes, progress, execution);
  SquaremFit fit = fitter.run(best.prior, kMostEmSteps);
  for (std::size_t fitted = 1; 2 * fitted <= kMostFittedComponents; fitted *= 2) {
    Prior halves = split(best.prior);
    const Index added = to_vector(halves).size() - fit.parameters.size();
    if (fitter.count() < kGenesPerNumber * added) break;
    SquaremFit trial = fitter.run(halves, kTrialSteps);
    // A number that is not needed gains 1/2 on average. The pseudo-genes charge about as much
    // again.
    if (!(trial.objective - fit.objective > static_cast<double>(added) / 2)) break;
    best.prior = std::move(halves);
    fit = trial.converged ? std::move(trial) : fitter.run(best.prior, kMostEmSteps);
  }
  best.steps = fitter.steps();
  best.converged = fit.converged;
  return best;
}

}  // namespace vash::mixed
