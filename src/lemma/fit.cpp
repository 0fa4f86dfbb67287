#include "lemma/fit.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "lemma/likelihood.h"
#include "lemma/starts.h"
#include "mixture/squarem.h"
#include "numeric/special.h"

namespace vash::lemma {
namespace {

constexpr double kLeastSpread = 1e-8;
constexpr double kMostLogOdds = 25;
/// The weight of the non-null genes without signal. Above zero, their lfdr still ranks them.
constexpr double kTraceWeight = 1e-10;
constexpr int kEmSteps = 14;

struct Peak {
  Parameters parameters;
  double log_likelihood;
  Matrix curvature;
  int steps;
  bool converged;
};

/// Climbs the likelihood in the coordinates tau, asinh(psi), log(1 + spread) and the log odds,
/// where a step of 1 is moderate whatever the size of the effects.
class Climber {
 public:
  Climber(const Genes& genes, const Model& model, int max_steps, const Execution& execution)
      : genes_(genes), model_(model), layout_{genes.contrasts()}, execution_(execution) {
    options_.max_iterations = max_steps;
    options_.tolerance = 1e-5;
    options_.upper = Vector::Constant(layout_.size(), 300);
    options_.upper.head(layout_.contrasts).setConstant(kInfinity);
    for (int c = 1; c < kMostComponents; ++c) options_.upper[layout_.odds(c)] = kMostLogOdds;
    options_.lower = -options_.upper;
    options_.lower[layout_.spread()] = kLeastSpread;
    const Index first_unused =
        model.components == 1 ? layout_.psi() : layout_.odds(model.components);
    for (Index i = first_unused; i < layout_.size(); ++i) options_.upper[i] = options_.lower[i] = 0;
  }

  /// EM finds the way from afar, and Newton's method ends the crawl along the ridges.
  Peak from_afar(const Parameters& start) const {
    const auto step = [&](const Vector& point) {
      const Evaluation here(genes_, model_, to_parameters(point), execution_);
      const Vector next = to_point(here.em_update());
      return EmStep{next.allFinite() ? next : point, here.log_likelihood()};
    };
    const auto is_valid = [&](const Vector& point) { return point == bounded(point); };
    const SquaremFit em = squarem({step, is_valid}, to_point(start),
                                  {1e-3, std::min(kEmSteps, options_.max_iterations)});
    return from_nearby(to_parameters(em.parameters), em.steps);
  }

  Peak from_nearby(const Parameters& start, int steps_so_far) const {
    Peak peak{start, -kInfinity, Matrix::Zero(layout_.size(), layout_.size()), 0, false};
    const auto function = [&](const Vector& point) {
      Quadratic local = Evaluation(genes_, model_, to_parameters(point), execution_).derivatives();
      if (!std::isfinite(local.value + local.gradient.sum() + local.curvature.sum())) {
        return Quadratic{-1e300, Vector::Zero(point.size()), peak.curvature};
      }
      if (local.value > peak.log_likelihood) {
        peak.log_likelihood = local.value;
        peak.curvature = local.curvature;
      }
      return in_coordinates(std::move(local), point);
    };
    const NewtonFit fit = maximise_newton(function, to_point(start), options_);
    peak.parameters = to_parameters(fit.parameters);
    peak.steps = steps_so_far + fit.iterations;
    peak.converged = fit.converged && peak.log_likelihood > -kInfinity;
    return peak;
  }

 private:
  Vector bounded(const Vector& point) const {
    return point.cwiseMax(options_.lower).cwiseMin(options_.upper);
  }

  Vector to_point(const Parameters& parameters) const {
    Vector point(layout_.size());
    for (Index j = 0; j < layout_.contrasts; ++j) {
      point[j] = parameters.tau[j];
      point[layout_.psi() + j] = std::asinh(parameters.psi[j]);
    }
    point[layout_.spread()] = std::log1p(parameters.spread);
    for (int c = 1; c < kMostComponents; ++c) {
      point[layout_.odds(c)] = std::log(parameters.weight[c] / (parameters.weight[0] + 1e-300));
    }
    return bounded(point);
  }

  Parameters to_parameters(const Vector& point) const {
    Parameters parameters{point.head(layout_.contrasts),
                          point.segment(layout_.psi(), layout_.contrasts),
                          std::expm1(point[layout_.spread()]),
                          {1, 0, 0}};
    for (Index j = 0; j < layout_.contrasts; ++j) parameters.psi[j] = std::sinh(parameters.psi[j]);
    double total = 1;
    for (int c = 1; c < model_.components; ++c) {
      total += parameters.weight[c] = std::exp(point[layout_.odds(c)]);
    }
    for (double& weight : parameters.weight) weight /= total;
    return parameters;
  }

  Quadratic in_coordinates(Quadratic local, const Vector& point) const {
    for (Index i = layout_.psi(); i <= layout_.spread(); ++i) {
      const bool is_spread = i == layout_.spread();
      const double slope = is_spread ? std::exp(point[i]) : std::cosh(point[i]);
      local.curvature.row(i) *= slope;
      local.curvature.col(i) *= slope;
      local.curvature(i, i) -= local.gradient[i] * (is_spread ? slope : std::sinh(point[i]));
      local.gradient[i] *= slope;
    }
    return local;
  }

  const Genes& genes_;
  Model model_;
  Layout layout_;
  const Execution& execution_;
  NewtonOptions options_;
};

/// What a peak has to gain over the null component alone.
struct Price {
  double base;
  double of(const Peak& peak) const { return peak.parameters.weight[0] < 0.5 ? 2 * base : base; }
  double net(const Peak& peak) const { return peak.log_likelihood - of(peak); }
};

/// Whether the labels are the wrong way round: the "null" genes are a minority off to one side,
/// and are either very few or hardly narrower than the rest. The slightest excess of spread in
/// the true null genes makes such a peak the highest.
bool is_swapped(const Peak& peak) {
  const Parameters& at = peak.parameters;
  return at.weight[0] < 0.5 && at.tau.norm() > 0.5 && (at.weight[0] < 0.15 || at.spread < 0.5);
}

/// The peaks that the starts lead to, the best first.
std::vector<Peak> explore(const Genes& genes, const Model& model, const Price& price, int max_steps,
                          const Execution& execution) {
  std::vector<Parameters> starts = starting_points(genes, model);
  if (model.components == 3) {
    // Two components are a special case of three, which must never fit worse.
    starts.push_back(explore(genes, {2, model.scaled}, price, max_steps, execution)[0].parameters);
    starts.back().weight[2] = 0.01 * starts.back().weight[1];
  }
  std::vector<Peak> peaks(starts.size());
  const auto climb = [&](Index i, const Execution& within) {
    peaks[i] = Climber(genes, model, max_steps, within).from_afar(starts[i]);
  };
  // A whole climb is one task only while it is short enough for prompt interrupts.
  if (genes.size() * genes.parts_per_gene * genes.contrasts() <= 2000) {
    parallel_for(static_cast<Index>(starts.size()), execution, [&](Index i) { climb(i, {}); });
  } else {
    for (Index i = 0; i < static_cast<Index>(starts.size()); ++i) climb(i, execution);
  }
  if (!std::all_of(peaks.begin(), peaks.end(), is_swapped)) {
    peaks.erase(std::remove_if(peaks.begin(), peaks.end(), is_swapped), peaks.end());
  }
  std::stable_sort(peaks.begin(), peaks.end(),
                   [&](const Peak& a, const Peak& b) { return price.net(a) > price.net(b); });
  return peaks;
}

/// (psi, p1, p2) and (-psi, p2, p1) are one model. This picks the one with p1 >= p2.
Parameters with_larger_first(Parameters parameters) {
  if (parameters.weight[2] > parameters.weight[1]) {
    std::swap(parameters.weight[1], parameters.weight[2]);
    parameters.psi = -parameters.psi;
  }
  return parameters;
}

}  // namespace

Fit fit_model(const Genes& genes, const Model& model, int max_steps, const Execution& execution) {
  const Price price{std::max(4.0, 0.5 * std::log(genes.count.sum()))};
  const Genes few = representatives(genes);
  const Model null_model{1, model.scaled};
  const Vector zero = Vector::Zero(genes.contrasts());
  const Peak rough_null =
      Climber(few, null_model, max_steps, execution).from_afar({zero, zero, 0, {1, 0, 0}});
  const Peak null = Climber(genes, null_model, max_steps, execution)
                        .from_nearby(rough_null.parameters, rough_null.steps);

  // The representatives may misjudge a peak by a little, so the close rivals are finished too.
  const std::vector<Peak> peaks = explore(few, model, price, max_steps, execution);
  const double rough_gain = peaks[0].log_likelihood - rough_null.log_likelihood;
  const double margin = 3 + 0.01 * std::max(rough_gain, 0.0);
  const double least_net = std::max(price.net(peaks[0]), rough_null.log_likelihood) - margin;
  const Climber climber(genes, model, max_steps, execution);
  Peak best{peaks[0].parameters, -kInfinity, {}, 0, false};
  for (std::size_t i = 0; i < peaks.size() && price.net(peaks[i]) >= least_net; ++i) {
    if (i > 0 && price.net(peaks[i - 1]) - price.net(peaks[i]) < 0.01) continue;
    Peak peak = climber.from_nearby(with_larger_first(peaks[i].parameters), peaks[i].steps);
    if (peak.parameters.weight[2] > peak.parameters.weight[1]) {
      peak = climber.from_nearby(with_larger_first(peak.parameters), peak.steps);
    }
    if (price.net(peak) > price.net(best)) best = std::move(peak);
  }

  const double gain =
      best.log_likelihood > -kInfinity ? best.log_likelihood - null.log_likelihood : rough_gain;
  if (price.net(best) > null.log_likelihood) {
    const bool has_spread = best.parameters.spread > 2 * kLeastSpread;
    return {best.parameters, best.curvature, true, has_spread, gain, best.steps, best.converged};
  }
  Parameters unchanged{null.parameters.tau, zero, 1, {1, 0, 0}};
  for (int c = 1; c < model.components; ++c) unchanged.weight[c] = kTraceWeight;
  return {unchanged, null.curvature, false, false, std::max(gain, 0.0), null.steps, null.converged};
}

}  // namespace vash::lemma
