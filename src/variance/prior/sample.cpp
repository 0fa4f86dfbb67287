#include "variance/prior/sample.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numeric/kernels.h"
#include "numeric/log_beta.h"

namespace vash {

Sample::Sample(const std::vector<Node>& nodes) : nodes_(nodes), counts_(nodes.size()) {
  for (Index i = 0; i < counts_.size(); ++i) {
    const Node& node = nodes[i];
    counts_[i] = node.count;
    sorted_.emplace_back(node.log_variance, node.count);
    genes_ += node.count;
    mean_df_ += node.count * node.df;
    noise_ += node.count * std::min(2 / node.df, 1.0);
  }
  std::sort(sorted_.begin(), sorted_.end());
  mean_df_ /= genes_;
  noise_ /= genes_;

  for (Range rows{0, 0}; rows.end() < counts_.size();) {
    rows = {rows.end(), 0};
    const double df = nodes[rows.begin].df;
    while (rows.size < kBlockSize && rows.end() < counts_.size() && nodes[rows.end()].df == df) {
      ++rows.size;
    }
    HalfSquares squares{Block::Constant(rows.size, df / 2), {}, Block(rows.size)};
    for (Index i = 0; i < rows.size; ++i) squares.log_value[i] = nodes[rows.begin + i].log_variance;
    squares.log_value += std::log(df / 2);
    squares.value = squares.log_value;
    exp_in_place(squares.value);
    blocks_.push_back({df / 2, rows, squares});
  }
}

// Interpolating between the nodes makes the result nearly independent of where they fall.
double Sample::quantile(double share) const {
  double rank = 0.5 * sorted_[0].second;
  const double wanted = std::max(share * genes_, rank);
  for (std::size_t i = 1; i < sorted_.size(); ++i) {
    const double step = 0.5 * (sorted_[i - 1].second + sorted_[i].second);
    if (wanted < rank + step) {
      return sorted_[i - 1].first +
             (wanted - rank) / step * (sorted_[i].first - sorted_[i - 1].first);
    }
    rank += step;
  }
  return sorted_.back().first;
}

Matrix Sample::log_densities(const Mixture& components) const {
  Matrix result(counts_.size(), components.size());
  for (Index k = 0; k < result.cols(); ++k) {
    for (const NodeBlock& block : blocks_) {
      result.col(k).segment(block.rows.begin, block.rows.size) =
          log_kernel(block.squares, components[k]) -
          log_beta_terms(block.half_df, components[k].shape).value;
    }
  }
  return result;
}

double Sample::log_likelihood(const Mixture& mixture) const {
  WeightOptions as_given;
  as_given.start = weights_of(mixture);
  as_given.max_iterations = 0;
  return fit_weights(mixture, as_given).log_likelihood;
}

WeightFit Sample::fit_weights(const Mixture& components, const WeightOptions& options) const {
  Matrix likelihood = log_densities(components);
  const double offset = dot(exponentiate_rows(likelihood), counts_);
  WeightFit fit = vash::fit_weights(likelihood, counts_, options);
  fit.log_likelihood += offset;
  fit.objective += offset;
  return fit;
}

Vector weights_of(const Mixture& mixture) {
  Vector weights(mixture.size());
  for (Index k = 0; k < weights.size(); ++k) weights[k] = mixture[k].weight;
  return weights;
}

PriorFit weighted_prior(const Mixture& components, Family family, const WeightFit& fit) {
  Mixture used;
  for (Index k = 0; k < fit.weights.size(); ++k) {
    if (fit.weights[k] > 0)
      used.push_back({fit.weights[k], components[k].shape, components[k].rate});
  }
  return {used, family, fit.log_likelihood, fit.optimality_gap, fit.iterations, fit.converged};
}

}  // namespace vash
