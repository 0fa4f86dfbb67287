#include "variance/posterior/null.h"

#include <algorithm>
#include <cmath>

#include "numeric/kernels.h"
#include "numeric/missing.h"
#include "numeric/special.h"

namespace vash {

std::vector<StudentTail> posterior_tails(const Mixture& prior, HalfDfRange half_df) {
  std::vector<StudentTail> tails;
  tails.reserve(prior.size());
  for (const InverseGamma& component : prior) {
    tails.emplace_back(component.shape + half_df.low, component.shape + half_df.high);
  }
  return tails;
}

MixtureNull::MixtureNull(const std::vector<StudentTail>& tails)
    : tails_(tails), shapes_(tails.size()), ratio_per_square_(tails.size()) {}

void MixtureNull::move_to(const VariancePosterior& posterior) {
  posterior_ = &posterior;
  for (std::size_t k = 0; k < tails_.size(); ++k) {
    const PosteriorComponent& component = posterior.components()[k];
    shapes_[k] = tails_[k].shapes(component.shape);
    ratio_per_square_[k] = (0.5 / (component.rate * posterior.precision())).max(1e-200).min(1e200);
  }
}

Block MixtureNull::two_sided(const Block& t_squared, Block* slope) const {
  Block tail = Block::Zero(t_squared.size());
  Block component_slope;
  if (slope != nullptr) *slope = tail;
  for (std::size_t k = 0; k < tails_.size(); ++k) {
    const Block& weight = posterior_->components()[k].weight;
    tail += weight * tails_[k].two_sided(shapes_[k], t_squared * ratio_per_square_[k],
                                         slope != nullptr ? &component_slope : nullptr);
    if (slope != nullptr) *slope += weight * component_slope;
  }
  return tail.min(1.0);
}

Block MixtureNull::upper_f(const Block& f, int numerator_df) const {
  Block tail = Block::Zero(f.size());
  for (std::size_t k = 0; k < tails_.size(); ++k) {
    const Block ratio = static_cast<double>(numerator_df) * f * ratio_per_square_[k];
    tail += posterior_->components()[k].weight * tails_[k].upper_f(shapes_[k], ratio, numerator_df);
  }
  return tail.min(1.0);
}

// Newton's method on log(tail) against log(t^2), within a bracket. It starts from the t
// distribution whose precision has the posterior's mean and variance, with at least 0.05 df. A step
// may at most double the distance from 0, plus 2, since the tail is nearly flat between components.
// Bisection alone would reach full precision within the 100 iterations.
Block MixtureNull::critical_inflation(const CriticalInflation& student, double tolerance) const {
  constexpr double kWidest = 700;  // Its exponential is still a finite double.
  Block inflation = student.approximate((0.5 * posterior_->dispersion()).min(20.0));
  const Index size = inflation.size();
  Block low = Block::Constant(size, -kWidest);
  Block high = Block::Constant(size, kWidest);
  Block open = Block::Ones(size);
  const double log_significance = std::log(student.significance());

  for (int iteration = 0; iteration < 100 && open.maxCoeff() > 0; ++iteration) {
    Block t_squared = inflation;
    exp_in_place(t_squared);
    Block slope;
    const Block tail = two_sided(student.normal_square() * t_squared, &slope);
    Block step = tail;
    log_in_place(step);
    step = (step - log_significance) * tail / slope;

    for (Index i = 0; i < size; ++i) {
      if (open[i] == 0) continue;
      if (std::abs(step[i]) < tolerance) {
        inflation[i] += step[i];
        open[i] = 0;
        continue;
      }
      (tail[i] > student.significance() ? low : high)[i] = inflation[i];
      const double reach = 2 + std::abs(inflation[i]);
      const double next = inflation[i] + std::clamp(step[i], -reach, reach);
      inflation[i] = next > low[i] && next < high[i] ? next : 0.5 * (low[i] + high[i]);
    }
  }
  return inflation;
}

void upper_f_tails(const PerGene& f, int numerator_df, const PerGene& df, Index genes,
                   double* tails, const Execution& execution) {
  double low = kMostDf;
  double high = 0;
  for (Index gene = 0; gene < genes; ++gene) {
    if (!(df[gene] > 0)) continue;
    low = std::min(low, df[gene]);
    high = std::max(high, df[gene]);
  }
  high = std::clamp(high, low, kMostDf);
  const StudentTail tail(low / 2, high / 2);
  const auto fill = [&](Range block) {
    const Block given = df.block(block);
    const Block own_df = (given > 0).select(given.min(high), low);
    const Block missing =
        (given > 0 && !f.block(block).isNaN()).select(Block::Zero(block.size), kNaN);
    const Block ratio = (missing == 0).select(numerator_df * f.block(block) / own_df, 0.0);
    store(tail.upper_f(tail.shapes(own_df / 2), ratio, numerator_df).min(1.0) + missing,
          tails + block.begin);
  };
  parallel_ranges(genes, 8 * kBlockSize, execution.for_work(5e-8 * static_cast<double>(genes)),
                  [&](Index /*task*/, Range part) { for_each_block(part, fill); });
}

}  // namespace vash
