// The model of ash() (Stephens 2017): betahat_j = beta_j + noise_j, where the noise is normal or t
// with scale s_j (equations 4 and 14), and the effects beta_j come from a mixture
// g = sum_k weight_k f_k of point masses, normals and uniforms (equations 3 and 11).
#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "numeric/types.h"
#include "variance/model.h"

namespace vash::effect {

/// N(mean, sd^2) truncated to [low, high]. An sd of 0 is a point mass, and Inf a uniform.
struct EffectComponent {
  double weight;
  double mean;
  double sd;
  double low;
  double high;
  double mass;  ///< The probability of [low, high] under the normal, before truncation.

  bool is_point() const { return sd == 0; }
  bool is_uniform() const { return std::isinf(sd); }
  bool is_normal() const { return !is_point() && !is_uniform(); }
  bool is_truncated() const { return std::isfinite(low) || std::isfinite(high); }
};

using EffectPrior = std::vector<EffectComponent>;

/// What gives each gene a posterior for its variance, and so a mixture of t for its noise.
struct VarianceModel {
  Variances observed;
  Mixture prior;
};

/// The estimates, in the caller's memory.
struct Effects {
  Index size;
  PerGene estimate;
  PerGene error;  ///< The scale of the noise. With `variances`, the moderated standard error.
  PerGene df;     ///< Infinite for normal noise. Not read if there are `variances`.
  std::optional<VarianceModel> variances;

  /// Other genes are not used to estimate the prior, and their posterior is the prior.
  bool is_informative(Index gene) const {
    return std::isfinite(estimate[gene]) && std::isfinite(error[gene]) && error[gene] > 0;
  }
};

}  // namespace vash::effect
