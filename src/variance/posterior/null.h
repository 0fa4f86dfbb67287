// The null distributions that follow from the posterior: mixtures of t and of F.
//
// Given posterior component k, estimate / (unscaled * sqrt(rate_k / shape_k)) is t on 2 shape_k df.
// The p-value is the sum of those tails, with the posterior weights (Lu and Stephens 2016,
// equations 21 and 22).
#pragma once

#include <vector>

#include "numeric/parallel.h"
#include "numeric/student.h"
#include "variance/posterior/posterior.h"

namespace vash {

/// Tabulates the tails of each posterior component. Call it on the main thread.
std::vector<StudentTail> posterior_tails(const Mixture& prior, HalfDfRange half_df);

/// The null distributions of one block of genes at a time. Each thread needs its own.
///
/// Statistics are the moderated t and F, whose denominator is 1 / (posterior mean precision).
/// They must not be NaN.
class MixtureNull {
 public:
  explicit MixtureNull(const std::vector<StudentTail>& tails);

  /// `posterior` must stay on its block while this object is used.
  void move_to(const VariancePosterior& posterior);

  /// P(|T| > |t|), from t^2. If asked, `slope` gets its derivative in -log(t^2).
  Block two_sided(const Block& t_squared, Block* slope = nullptr) const;

  Block upper_f(const Block& f, int numerator_df) const;

  /// log(t^2 / z^2) at the two-sided critical values, to an error of about `tolerance` squared.
  Block critical_inflation(const CriticalInflation& student, double tolerance) const;

 private:
  const std::vector<StudentTail>& tails_;
  const VariancePosterior* posterior_ = nullptr;
  std::vector<Shapes> shapes_;
  std::vector<Block> ratio_per_square_;  ///< Turns t^2 into each component's ratio.
};

/// Writes P(F > f) for `genes` statistics that each have one F distribution, and no mixture.
void upper_f_tails(const PerGene& f, int numerator_df, const PerGene& df, Index genes,
                   double* tails, const Execution& execution);

}  // namespace vash
