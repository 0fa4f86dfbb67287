#include "variance/posterior/posterior.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "numeric/kernels.h"
#include "numeric/log_beta.h"
#include "numeric/special.h"

namespace vash {
namespace {

/// Stands for no df: with it, the usual formulas return the prior.
constexpr double kLeastHalfDf = 1e-20;
/// The constants of 2^6 distinct df are remembered, which covers most patterns of missing values.
/// The slot comes from Knuth's multiplicative hash.
constexpr int kSlotBits = 6;

}  // namespace

VariancePosterior::VariancePosterior(const Variances& variances, const Mixture& prior)
    : variances_(variances),
      prior_(prior),
      components_(prior.size()),
      remembered_((prior.size() + 1) << kSlotBits, -1) {}

// Log Beta functions are slow, and most data sets have few distinct df.
const double* VariancePosterior::log_constants(double half_df) const {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &half_df, sizeof bits);
  double* slot =
      &remembered_[(prior_.size() + 1) * ((bits * 0x9e3779b97f4a7c15) >> (64 - kSlotBits))];
  if (slot[0] != half_df) {
    slot[0] = half_df;
    for (std::size_t k = 0; k < prior_.size(); ++k) {
      slot[k + 1] = std::log(prior_[k].weight) - log_beta_terms(half_df, prior_[k].shape).value;
    }
  }
  return slot + 1;
}

template <class Visit>
void VariancePosterior::for_each_df(const Visit& visit) const {
  const Block& half_df = squares_.half_df;
  for (Index begin = 0, end = 0; begin < half_df.size(); begin = end) {
    while (end < half_df.size() && half_df[end] == half_df[begin]) ++end;
    visit(Range{begin, end - begin}, log_constants(half_df[begin]));
  }
}

void VariancePosterior::read_squares(Range genes) {
  squares_.half_df.resize(genes.size);
  squares_.value.resize(genes.size);
  missing_.resize(genes.size);
  for (Index i = 0; i < genes.size; ++i) {
    const Index gene = genes.begin + i;
    const bool observed = variances_.is_observed(gene);
    const double sd = observed ? variances_.sd[gene] : 0;
    squares_.half_df[i] =
        observed ? std::max(variances_.half_df(gene), kLeastHalfDf) : kLeastHalfDf;
    squares_.value[i] = std::max(sd * sd, kLeastVariance) * squares_.half_df[i];
    missing_[i] = observed || variances_.has_posterior(gene) ? 0 : kNaN;
  }
}

void VariancePosterior::move_to(Range genes) {
  read_squares(genes);
  const Block trend = variances_.trend.block(genes);
  detrended_.half_df = squares_.half_df;
  detrended_.value = squares_.value / trend;
  detrended_.log_value = detrended_.value;
  log_in_place(detrended_.log_value);

  for (std::size_t k = 0; k < prior_.size(); ++k) {
    components_[k].weight = log_kernel(detrended_, prior_[k]);
    components_[k].shape = squares_.half_df + prior_[k].shape;
    components_[k].rate = squares_.value + prior_[k].rate * trend;
  }
  // One component has the weight 1, so its constant can wait for log_density().
  if (prior_.size() > 1) {
    for_each_df([&](Range run, const double* constants) {
      for (std::size_t k = 0; k < prior_.size(); ++k) {
        components_[k].weight.segment(run.begin, run.size) += constants[k];
      }
    });
  }

  largest_ = components_[0].weight;
  for (const PosteriorComponent& component : components_) largest_ = largest_.max(component.weight);
  total_.setZero(genes.size);
  for (PosteriorComponent& component : components_) {
    component.weight -= largest_;
    exp_in_place(component.weight);
    total_ += component.weight;
  }
  const Block normaliser = total_.inverse();
  precision_.setZero(genes.size);
  for (PosteriorComponent& component : components_) {
    component.weight *= normaliser;
    precision_ += component.weight * (component.shape / component.rate);
  }
}

Block VariancePosterior::dispersion() const {
  Block result = Block::Zero(precision_.size());
  for (const PosteriorComponent& component : components_) {
    const Block per_shape = (component.rate * precision_).inverse().min(1e100);
    const Block relative = component.shape * per_shape;
    result += component.weight * ((relative - 1).square() + relative * per_shape);
  }
  return result;
}

Block VariancePosterior::log_density() const {
  Block result = total_;
  log_in_place(result);
  if (prior_.size() == 1) {
    for_each_df([&](Range run, const double* constants) {
      result.segment(run.begin, run.size) += constants[0];
    });
  }
  return result + largest_;
}

HalfDfRange half_df_range(const Variances& variances) {
  HalfDfRange range{kInfinity, 0};
  for (Index gene = 0; gene < (variances.df.shared() ? 1 : variances.size); ++gene) {
    if (!(variances.df[gene] >= 0)) continue;
    range.low = std::min(range.low, variances.half_df(gene));
    range.high = std::max(range.high, variances.half_df(gene));
  }
  range.low = std::min(range.low, range.high);
  return range;
}

}  // namespace vash
