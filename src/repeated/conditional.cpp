#include "repeated/conditional.h"

#include <algorithm>
#include <cmath>

#include "numeric/kernels.h"
#include "numeric/parallel.h"
#include "numeric/special.h"
#include "variance/posterior/posterior.h"

namespace vash::repeated {

ConditionalTable::ConditionalTable(const Mixture& prior, double df, double low, double high) {
  // Twenty nodes to a standard error of the log residual variance. They are whole steps from the
  // prior's mean, so that neither the units nor the other genes move them.
  const double step = 0.05 * std::sqrt(2 / std::max(df, 2.0));
  const double origin = log_moments(prior).mean;
  first_ = origin + step * (std::floor((low - origin) / step) - 2);
  inverse_step_ = 1 / step;
  const Index size = static_cast<Index>((high - first_) / step) + 4;
  nodes_.resize(size);

  Array sd(size);
  for (Index i = 0; i < size; ++i) sd[i] = (first_ + step * static_cast<double>(i)) / 2;
  exp_in_place(sd);
  const double no_trend = 1;
  const Variances variances{size, {sd.data(), size}, {&df, 1}, {&no_trend, 1}};
  VariancePosterior posterior(variances, prior);
  for_each_block({0, size}, [&](Range block) {
    posterior.move_to(block);
    Block mean = Block::Zero(block.size);
    Block square = Block::Zero(block.size);
    for (const PosteriorComponent& component : posterior.components()) {
      Block own = component.rate;
      log_in_place(own);
      own -= digamma(component.shape[0]) + origin;
      mean += component.weight * own;
      square += component.weight * (own.square() + trigamma(component.shape[0]));
    }
    const Block density = posterior.log_density();
    for (Index i = 0; i < block.size; ++i) {
      nodes_[block.begin + i] = {density[i], origin + mean[i], square[i] - mean[i] * mean[i], 0};
    }
  });
}

}  // namespace vash::repeated
