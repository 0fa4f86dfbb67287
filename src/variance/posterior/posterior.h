// Each gene's posterior: a mixture of inverse gammas again. Component k has the shape
// shape_k + df / 2 and the rate trend * rate_k + df s2hat / 2, and its weight is proportional to
// weight_k times the density of s2hat under it. The shrunken variance is 1 / E(1 / s2).
#pragma once

#include <vector>

#include "variance/model.h"

namespace vash {

/// One component of the posteriors of a block of genes.
struct PosteriorComponent {
  Block weight;
  Block shape;
  Block rate;
};

/// The posteriors of one block of genes at a time. Each thread needs its own.
class VariancePosterior {
 public:
  /// Both arguments must outlive this object.
  VariancePosterior(const Variances& variances, const Mixture& prior);

  void move_to(Range genes);

  const std::vector<PosteriorComponent>& components() const { return components_; }
  /// The observed sums of squares. They are negligible for a gene that is not observed.
  const HalfSquares& squares() const { return squares_; }
  /// log(h / trend).
  const Block& log_detrended_squares() const { return detrended_.log_value; }
  /// 0 for a gene with a posterior, and NaN for one whose other values here mean nothing.
  const Block& missing() const { return missing_; }
  /// The posterior mean of 1 / s2.
  const Block& precision() const { return precision_; }
  /// The posterior variance of 1 / s2 over its squared mean: 1 / shape for one component.
  Block dispersion() const;
  /// The log density of log(s2hat).
  Block log_density() const;

 private:
  void read_squares(Range genes);
  /// log(weight) - log(Beta(df / 2, shape)) for each component.
  const double* log_constants(double half_df) const;
  /// Calls visit(run, log_constants()) for each run of the block's genes that share a df.
  template <class Visit>
  void for_each_df(const Visit& visit) const;

  const Variances& variances_;
  const Mixture& prior_;
  std::vector<PosteriorComponent> components_;
  HalfSquares squares_;
  HalfSquares detrended_;
  Block missing_;
  Block precision_;
  Block largest_;
  Block total_;
  mutable std::vector<double> remembered_;  ///< Slots of one half df and its constants.
};

/// The least and the greatest df / 2 among the genes that have a posterior.
struct HalfDfRange {
  double low;
  double high;
};

HalfDfRange half_df_range(const Variances& variances);

}  // namespace vash
