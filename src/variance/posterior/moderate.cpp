#include "variance/posterior/moderate.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "numeric/kernels.h"
#include "numeric/missing.h"
#include "numeric/special.h"
#include "variance/posterior/null.h"
#include "variance/posterior/posterior.h"
#include "variance/posterior/total_df.h"

namespace vash {
namespace {

/// What all threads share.
struct Plan {
  const Variances& variances;
  const Mixture& prior;
  const TestRequest& request;
  const ModerationOutput& output;
  std::vector<StudentTail> tails;
  std::optional<CriticalInflation> student;  ///< If critical values are solved for.
  std::optional<TotalDfTable> total_df;
};

/// One thread's way through its genes.
class Moderator {
 public:
  explicit Moderator(const Plan& plan)
      : plan_(plan),
        output_(plan.output),
        posterior_(plan.variances, plan.prior),
        null_(plan.tails) {}

  void run(Range genes, ModerationTotals& totals) {
    genes_ = genes;
    posterior_.move_to(genes);
    if (plan_.request.totals) add_to(totals);
    store_posterior();
    null_.move_to(posterior_);
    if (!plan_.request.coefficients.empty()) test_coefficients();
    if (plan_.request.hypothesis) test_together(*plan_.request.hypothesis);
    store_intervals();
  }

 private:
  void put(const Block& values, double* column, std::size_t index = 0) const {
    if (column == nullptr) return;
    store(values + posterior_.missing(),
          column + static_cast<Index>(index) * plan_.variances.size + genes_.begin);
  }

  void add_to(ModerationTotals& totals) const {
    const Block variance = plan_.variances.sd.block(genes_).square();
    Block log_density = variance;
    log_in_place(log_density);
    log_density = posterior_.log_density() - log_density;
    const double floor = std::max(plan_.request.floor, kLeastVariance);
    ModerationTotals sum{0, 0, 0};
    for (Index i = 0; i < genes_.size; ++i) {
      if (!plan_.variances.is_observed(genes_.begin + i)) continue;
      if (variance[i] > floor) {
        sum.log_likelihood += log_density[i];
        ++sum.counted;
      } else {
        ++sum.zeros;
      }
    }
    totals += sum;
  }

  void store_posterior() const {
    put(posterior_.precision().inverse(), output_.variance);
    for (std::size_t k = 0; k < plan_.prior.size(); ++k) {
      const PosteriorComponent& component = posterior_.components()[k];
      put(component.weight, output_.weight, k);
      put(component.shape, output_.shape, k);
      put(component.rate, output_.rate, k);
    }
  }

  void test_coefficients() const {
    const TestRequest& request = plan_.request;
    Block root_precision = posterior_.precision();
    sqrt_in_place(root_precision);

    for (std::size_t j = 0; j < request.coefficients.size(); ++j) {
      const Block estimate = request.coefficients[j].estimate.block(genes_);
      const Block inverse_error = root_precision / request.coefficients[j].unscaled.block(genes_);
      Block t = estimate * inverse_error;
      Block missing = Block::Zero(genes_.size);
      for (Index i = 0; i < genes_.size; ++i) {
        if (std::isfinite(estimate[i]) && !std::isnan(t[i])) continue;
        missing[i] = kNaN;
        t[i] = 0;
      }
      if (request.threshold) {
        test_threshold(t, request.threshold->block(genes_) * inverse_error, missing, j);
      } else {
        put(t + missing, output_.t, j);
        if (output_.p_value != nullptr)
          put(null_.two_sided(t.square()) + missing, output_.p_value, j);
      }
    }
  }

  /// The test of McCarthy and Smyth (2009): p = P(T > |t| - shift) + P(T > |t| + shift).
  void test_threshold(const Block& t, const Block& shift, const Block& missing,
                      std::size_t j) const {
    const Block near = t.abs() - shift;
    const Block near_tail = 0.5 * null_.two_sided(near.square());
    const Block far_tail = 0.5 * null_.two_sided((t.abs() + shift).square());
    const Block p_value = (near > 0).select(near_tail, 1 - near_tail) + far_tail;
    put(t.sign() * near.max(0.0) + missing, output_.t, j);
    put(p_value.min(1.0) + missing, output_.p_value, j);
  }

  void test_together(const JointHypothesis& hypothesis) const {
    Block f = hypothesis.mean_square.block(genes_) * posterior_.precision();
    put(f, output_.f);
    const Block missing = f.isNaN().select(f, 0.0);
    f = f.isNaN().select(0.0, f);
    put(null_.upper_f(f, hypothesis.rank) + missing, output_.f_p_value);
  }

  void store_intervals() const {
    const auto& components = posterior_.components();
    if (!plan_.student) {
      put(plan_.total_df ? (*plan_.total_df)(posterior_) : Block(2 * components[0].shape),
          output_.total_df);
      return;
    }
    // The error is about the square of this: intervals get ten digits, and df.total three.
    const double tolerance = output_.critical_t != nullptr ? 1e-5 : 3e-2;
    const Block inflation = null_.critical_inflation(*plan_.student, tolerance);
    if (output_.total_df != nullptr) {
      Block most = components[0].shape;
      for (const PosteriorComponent& component : components) most = most.max(component.shape);
      put(plan_.student->inverse_df(inflation.max(1e-18)).inverse().min(2 * most),
          output_.total_df);
    }
    if (output_.critical_t != nullptr) {
      Block critical = 0.5 * inflation;
      exp_in_place(critical);
      put(std::sqrt(plan_.student->normal_square()) * critical, output_.critical_t);
    }
  }

  const Plan& plan_;
  const ModerationOutput& output_;
  VariancePosterior posterior_;
  MixtureNull null_;
  Range genes_{0, 0};
};

CriticalInflation student_inflation(double significance) {
  static const CriticalInflation usual(0.05);  // Every limma fit needs this one.
  return significance == usual.significance() ? usual : CriticalInflation(significance);
}

}  // namespace

ModerationTotals moderate(const Variances& variances, const Mixture& prior,
                          const TestRequest& request, const ModerationOutput& output,
                          const Execution& execution) {
  Plan plan{variances, prior, request, output, {}, {}, {}};
  const bool solves_df = output.total_df != nullptr && prior.size() > 1;
  if (solves_df && output.critical_t == nullptr) {
    plan.total_df =
        TotalDfTable::build(variances, prior, [&](const Variances& lattice, double* df) {
          // Asking for critical values too makes the solver precise, and stops the recursion.
          Array critical_t(lattice.size);
          ModerationOutput wanted;
          wanted.critical_t = critical_t.data();
          wanted.total_df = df;
          moderate(lattice, prior, {{}, {}, {}, request.significance, 0}, wanted, execution);
        });
  }
  if (output.critical_t != nullptr || (solves_df && !plan.total_df)) {
    plan.student = student_inflation(request.significance);
  }
  if (plan.student || request.hypothesis || !request.coefficients.empty()) {
    plan.tails = posterior_tails(prior, half_df_range(variances));
  }

  // Tasks depend only on the number of genes and components, so the sums do not depend on what
  // else is computed. They are small enough for prompt interrupts.
  const Index task_size = (prior.size() > 16 ? 1 : 4) * kBlockSize;
  std::vector<ModerationTotals> parts(task_count(variances.size, task_size), {0, 0, 0});
  const std::size_t tails =
      request.coefficients.size() + (request.hypothesis ? 1 : 0) + (plan.student ? 3 : 0);
  // A tail takes about 7 ns, and solving for a critical value takes three of them. If each gene has
  // its own df, the tables and constants take ten times as long.
  const double seconds = (variances.df.shared() ? 7e-9 : 7e-8) *
                         static_cast<double>(variances.size * prior.size() * (1 + tails));
  parallel_ranges(variances.size, task_size, execution.for_work(seconds),
                  [&](Index index, Range genes) {
                    Moderator moderator(plan);
                    for_each_block(genes, [&](Range block) { moderator.run(block, parts[index]); });
                  });
  ModerationTotals totals{0, 0, 0};
  for (const ModerationTotals& part : parts) totals += part;
  return totals;
}

}  // namespace vash
