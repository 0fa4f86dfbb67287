// Step 3 of vash(): applying a prior to the genes. One pass gives each gene its posterior
// (posterior.h), its moderated t = estimate / (unscaled * shrunken sd), and its p-values and
// intervals (null.h).
#pragma once

#include <optional>
#include <vector>

#include "numeric/parallel.h"
#include "variance/model.h"

namespace vash {

/// An estimate for each gene, whose standard error is `unscaled` times the gene's sd.
struct Coefficient {
  PerGene estimate;
  PerGene unscaled;
};

/// The hypothesis that `rank` independent contrasts are all zero. F = mean_square / variance.
struct JointHypothesis {
  PerGene mean_square;
  int rank;
};

struct TestRequest {
  std::vector<Coefficient> coefficients;
  std::optional<JointHypothesis> hypothesis;
  std::optional<PerGene> threshold;  ///< The null hypothesis is |coefficient| <= threshold.
  double significance = 0.05;        ///< Of the intervals.
  double floor = 0;                  ///< Variances up to this stay out of the log-likelihood.
  bool totals = false;               ///< Whether to sum the ModerationTotals.
};

/// Where results go: one value per gene, or a column-major matrix with one row per gene. Null ones
/// are not computed. A result that does not exist is R's NA.
struct ModerationOutput {
  double* variance = nullptr;  ///< 1 / (posterior mean precision).
  double* t = nullptr;         ///< A column for each coefficient.
  double* p_value = nullptr;   ///< The same.
  double* f = nullptr;
  double* f_p_value = nullptr;
  double* critical_t = nullptr;  ///< The interval is the estimate +- this many standard errors.
  double* total_df = nullptr;    ///< The df of the t distribution with that critical value.
  double* weight = nullptr;      ///< A column for each component.
  double* shape = nullptr;       ///< The same.
  double* rate = nullptr;        ///< The same.
};

struct ModerationTotals {
  double log_likelihood;  ///< The summed log density of s2hat.
  double counted;         ///< The genes in that sum.
  double zeros;           ///< Observed genes at or below the floor.

  ModerationTotals& operator+=(const ModerationTotals& other) {
    log_likelihood += other.log_likelihood;
    counted += other.counted;
    zeros += other.zeros;
    return *this;
  }
};

ModerationTotals moderate(const Variances& variances, const Mixture& prior,
                          const TestRequest& request, const ModerationOutput& output,
                          const Execution& execution);

}  // namespace vash
