#include "mixture/weights.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "mixture/nonnegative.h"
#include "mixture/squarem.h"
#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash {
namespace {

/// A row that no component in use explains still has a finite logarithm and reciprocal.
constexpr double kLeastDensity = 1e-140;
/// A pass over fewer likelihoods takes under a millisecond, which cannot repay starting a thread.
constexpr Index kLeastThreadedCells = 600'000;

using View = LikelihoodRows::View;

/// The objective and its derivatives at some weights.
struct Point {
  Vector weights;
  double log_likelihood;
  double objective;
  Vector gradient;  ///< D_k. Its mean under the weights is the total count.
};

class WeightProblem {
 public:
  WeightProblem(const LikelihoodRows& likelihood, const Vector& counts,
                const WeightOptions& options)
      : likelihood_(likelihood),
        counts_(counts),
        pseudo_counts_(options.pseudo_counts.size() > 0 ? options.pseudo_counts
                                                        : Vector::Zero(likelihood.columns())),
        total_(counts.sum() + pseudo_counts_.sum()),
        execution_(options.execution) {}

  double total() const { return total_; }

  /// Lindsay's bound: by concavity, no weights gain more than max(D_k) - n.
  double gap(const Point& point) const { return std::max(point.gradient.maxCoeff() - total_, 0.0); }

  Vector em_step(const Point& point) const {
    const Vector next = point.weights.cwiseProduct(point.gradient);
    return next / next.sum();
  }

  Point evaluate(const Vector& weights) const {
    const Index size = weights.size();
    const Vector sums = sum_over_blocks(size + 1, [&](Range rows, View view, Vector& sum) {
      Block density = densities(weights, view, rows.size);
      const Block share = counts_.segment(rows.begin, rows.size).array() / density;
      for (Index k = 0; k < size; ++k) sum[k] += dot(share, column(view, k, rows.size));
      log_in_place(density);
      sum[size] += dot(density, counts_.segment(rows.begin, rows.size));
    });
    Point point{weights, sums[size], sums[size], sums.head(size)};
    for (Index k = 0; k < size; ++k) {
      if (pseudo_counts_[k] == 0) continue;
      const double weight = std::max(weights[k], kLeastDensity);
      point.objective += pseudo_counts_[k] * std::log(weight);
      point.gradient[k] += pseudo_counts_[k] / weight;
    }
    return point;
  }

  /// Newton step for the weights. Subtracting n sum(w) from the objective makes its maximum sum to
  /// one, so only w >= 0 has to be enforced. A weight of zero takes part only if it would rise.
  Vector newton_target(const Point& point) const {
    std::vector<Index> used;
    for (Index k = 0; k < point.weights.size(); ++k) {
      if (point.weights[k] > 0 ? point.gradient[k] > 1e-100 : point.gradient[k] > total_) {
        used.push_back(k);
      }
    }
    // The curvature times the weights is the gradient, so the linear term is 2 D - n.
    Vector linear(used.size());
    for (Index j = 0; j < linear.size(); ++j) linear[j] = 2 * point.gradient[used[j]] - total_;
    const Vector solution =
        minimise_nonnegative(curvature(point.weights, used), linear, execution_);
    Vector target = Vector::Zero(point.weights.size());
    for (Index j = 0; j < linear.size(); ++j) target[used[j]] = solution[j];
    return target.sum() > 0 ? Vector(target / target.sum()) : point.weights;
  }

 private:
  static Eigen::Map<const Array> column(View view, Index k, Index rows) {
    return {view.column(k), rows};
  }

  static Block densities(const Vector& weights, View view, Index rows) {
    Block density = Block::Constant(rows, kLeastDensity);
    for (Index k = 0; k < weights.size(); ++k) {
      if (weights[k] > 0) kernels().add_scaled(density.data(), weights[k], view.column(k), rows);
    }
    return density;
  }

  /// Minus the Hessian among the components `used`.
  Matrix curvature(const Vector& weights, const std::vector<Index>& used) const {
    const auto size = static_cast<Index>(used.size());
    const Vector sums =
        sum_over_blocks(size * (size + 1) / 2, [&](Range rows, View view, Vector& sum) {
          const Block factor = counts_.segment(rows.begin, rows.size).array() /
                               densities(weights, view, rows.size).square();
          for (Index j = 0, cell = 0; j < size; ++j) {
            const Block scaled = factor * column(view, used[j], rows.size);
            for (Index i = 0; i <= j; ++i)
              sum[cell++] += dot(scaled, column(view, used[i], rows.size));
          }
        });
    Matrix result(size, size);
    for (Index j = 0, cell = 0; j < size; ++j) {
      for (Index i = 0; i <= j; ++i) result(i, j) = result(j, i) = sums[cell++];
      result(j, j) +=
          pseudo_counts_[used[j]] / std::pow(std::max(weights[used[j]], kLeastDensity), 2);
    }
    return result;
  }

  template <class Add>
  Vector sum_over_blocks(Index size, const Add& add) const {
    // A small matrix is one task, since a thread takes longer to start. Each task keeps its own
    // sums, so with very many of those, larger tasks bound the memory.
    const Index rows = counts_.size();
    const Index blocks = rows * likelihood_.columns() < kLeastThreadedCells
                             ? task_count(rows + 1, kBlockSize)
                             : std::max<Index>(16, (size * rows) >> 32);
    const Index task = blocks * kBlockSize;
    return parallel_sum(rows, task, size, execution_, [&](Range block, Vector& sum) {
      Matrix scratch;
      add(block, likelihood_.read(block, scratch), sum);
    });
  }

  const LikelihoodRows& likelihood_;
  const Vector& counts_;
  Vector pseudo_counts_;
  double total_;
  const Execution& execution_;
};

SquaremFit accelerated_em(const WeightProblem& problem, const Vector& start, int max_steps) {
  const EmProblem em{[&](const Vector& weights) {
                       const Point point = problem.evaluate(weights / weights.sum());
                       return EmStep{problem.em_step(point), point.objective};
                     },
                     [](const Vector& weights) { return weights.minCoeff() >= 0; }};
  return squarem(em, start, {1e-9 * problem.total(), max_steps});
}

/// A step towards the Newton target, then an EM step unless the gap is closing fast.
///
/// The quadratic model underrates a component that a few rows depend on. The EM step gives such a
/// component its weight back at once, where Newton steps would only double it each time.
/// The step is shortened until the objective does not fall; "fast" is fivefold in one step.
Point newton_step(const WeightProblem& problem, const Point& point) {
  const Vector direction = problem.newton_target(point) - point.weights;
  const double rounding = 1e-14 * (std::abs(point.objective) + problem.total());
  for (const double share : {1.0, 0.9, 0.5, 0.1, 1e-2, 1e-3, 1e-4, 1e-6}) {
    Point trial = problem.evaluate((point.weights + share * direction).cwiseMax(0.0));
    const bool is_closing = problem.gap(trial) <= 0.2 * problem.gap(point);
    if (is_closing && trial.objective >= point.objective - rounding) return trial;
    Point steadied = problem.evaluate(problem.em_step(trial));
    if (steadied.objective >= point.objective - rounding) return steadied;
  }
  return problem.evaluate(problem.em_step(point));
}

}  // namespace

WeightFit fit_weights(const Matrix& likelihood, const Vector& counts,
                      const WeightOptions& options) {
  return fit_weights(WholeLikelihood(likelihood), counts, options);
}

WeightFit fit_weights(const LikelihoodRows& likelihood, const Vector& counts,
                      const WeightOptions& options) {
  const WeightProblem problem(likelihood, counts, options);
  const Index size = likelihood.columns();
  Vector start = options.start.size() > 0 ? options.start : Vector::Ones(size);
  start /= start.sum();

  int iterations = 0;
  if (options.em_steps > 0 && options.max_iterations > 0) {
    // EM cannot raise a weight from zero.
    start = (1 - 1e-6) * start.array() + 1e-6 / static_cast<double>(size);
    SquaremFit em =
        accelerated_em(problem, start, std::min(options.em_steps, options.max_iterations));
    start = std::move(em.parameters);
    iterations = em.steps;
  }

  // The gradient is a sum over the rows, and has their rounding error.
  const double tolerance = std::max(options.tolerance, 1e-11 * problem.total());
  Point point = problem.evaluate(start);
  // Five steps in a row without progress mean that rounding has taken over.
  for (int stalls = 0; iterations < options.max_iterations && stalls < 5;) {
    const double gap = problem.gap(point);
    const double before = point.objective;
    // At the optimum every positive weight has D_k = n. One clearly below that belongs at zero.
    const bool has_spare_weights =
        (point.weights.array() > 0 && point.gradient.array() < (1 - 1e-4) * problem.total()).any();
    if (gap <= tolerance && !has_spare_weights) break;
    point = newton_step(problem, point);
    ++iterations;
    const bool progressed =
        point.objective - before > 1e-3 * tolerance || problem.gap(point) < 0.9 * gap;
    stalls = progressed ? 0 : stalls + 1;
  }
  const double gap = problem.gap(point);
  // A stall just short of the tolerance is rounding, and far below what data can resolve.
  const bool converged = gap <= std::max(tolerance, 1e-3) + 1e-9 * problem.total();
  return {point.weights, point.log_likelihood, point.objective, gap, iterations, converged};
}

Vector exponentiate_rows(Eigen::Ref<Matrix> log_likelihood) {
  Vector largest = Vector::Constant(log_likelihood.rows(), -kInfinity);
  for (Index k = 0; k < log_likelihood.cols(); ++k) {
    largest = largest.cwiseMax(log_likelihood.col(k));
  }
  for (Index k = 0; k < log_likelihood.cols(); ++k) {
    // Products of smaller entries would be subnormal, which is slow.
    auto column = log_likelihood.col(k);
    column = (column - largest).cwiseMax(-300.0);
    exp_in_place(column);
  }
  return largest;
}

}  // namespace vash
