#include "variance/prior/grid.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "numeric/line_search.h"

namespace vash {
namespace {

WeightOptions weight_options(Index size, const GridOptions& grid, const FitControl& control) {
  WeightOptions options;
  options.pseudo_counts = Vector::Constant(size, grid.pseudo_count);
  options.pseudo_counts[0] += grid.first_pseudo_count;
  if (grid.random_start.size() > 0) {
    options.start.resize(size);
    for (Index k = 0; k < size; ++k)
      options.start[k] = grid.random_start[k % grid.random_start.size()];
  }
  options.max_iterations = control.max_iterations;
  options.execution = control.execution;
  return options;
}

/// The objective as a function of the log mode, with the weights at their best.
class ModeProfile {
 public:
  /// The shapes' excess over their floor has `density` values to a doubling.
  ModeProfile(const Sample& sample, const InverseGamma& single, Family family, int density,
              const GridOptions& grid, const FitControl& control)
      : sample_(sample), single_(single), family_(family) {
    const auto steps = static_cast<int>(density * std::log2(kMostShape / kLeastShape));
    for (int step = 0; step <= steps; ++step) {
      excesses_.push_back(kLeastShape * std::exp2(static_cast<double>(step) / density));
    }
    options_ = weight_options(steps + 2, grid, control);
  }

  /// Starts from the weights of the call before.
  double operator()(double log_mode) {
    const WeightFit fit = sample_.fit_weights(components(log_mode), options_);
    options_.start = fit.weights;
    options_.em_steps = 1;
    return fit.objective;
  }

  /// The first has the shape of the one-component fit.
  Mixture components(double log_mode) const {
    const double mode = std::exp(log_mode);
    const double floor = shape_floor(family_);
    // The precision's mode may be near zero. Its components then differ only in rate, with shapes
    // barely above 1, so the grid slides down to keep their rates among the data.
    // It keeps the least rate of the grid below a sixteenth of the one-component fit's.
    const double slide =
        family_ == Family::kPrecision ? std::clamp(4 * single_.rate / mode, 1e-4, 1.0) : 1;
    Mixture result{component_at(family_, 0, std::max(single_.shape, floor + kLeastShape), mode)};
    for (const double excess : excesses_)
      result.push_back(component_at(family_, 0, floor + slide * excess, mode));
    return result;
  }

 private:
  const Sample& sample_;
  InverseGamma single_;
  Family family_;
  std::vector<double> excesses_;
  WeightOptions options_;
};

/// Log modes to try: dense among the genes, and sparser far beyond them, where the mode of a
/// very wide prior lies.
std::vector<double> scan_points(const Sample& sample, Family family) {
  const double low = sample.quantile(0.01);
  const double high = sample.quantile(0.99);
  std::vector<double> points;
  for (int i = 0; i <= 20; ++i) points.push_back(sample.quantile(0.01 + 0.049 * i));
  // A narrow component makes a peak wherever genes cluster, about as wide as their noise.
  const int steps = static_cast<int>(
      std::clamp(2 * (high - low) / std::sqrt(sample.noise() + 1e-3), 12.0, 150.0));
  for (int i = 1; i < steps; ++i) points.push_back(low + (high - low) * i / steps);
  for (const double distance : {0.5, 1.0, 2.0, 3.5, 5.0, 7.0}) {
    points.push_back(family == Family::kVariance ? low - distance : high + distance);
  }
  points.push_back(family == Family::kVariance ? high + 1 : low - 1);
  std::sort(points.begin(), points.end());
  const auto close = [](double a, double b) { return b - a < 5e-3; };
  points.erase(std::unique(points.begin(), points.end(), close), points.end());
  return points;
}

/// A scan on a coarse grid, then a line search on the fine one around each promising peak.
double best_log_mode(const std::vector<double>& points, ModeProfile& coarse, ModeProfile& fine,
                     const std::vector<double>& trials) {
  std::vector<double> values;
  values.reserve(points.size());
  for (const double point : points) values.push_back(coarse(point));

  std::vector<std::size_t> peaks;
  const std::size_t last = points.size() - 1;
  for (std::size_t i = 0; i <= last; ++i) {
    if ((i == 0 || values[i] > values[i - 1]) && (i == last || values[i] >= values[i + 1])) {
      peaks.push_back(i);
    }
  }
  std::sort(peaks.begin(), peaks.end(), [&](auto a, auto b) { return values[a] > values[b]; });
  // The coarse grid misjudges heights a little, so the four highest peaks are all refined.
  peaks.resize(std::min<std::size_t>(peaks.size(), 4));

  Peak best{trials.front(), fine(trials.front())};
  const auto search = [&](double low, double high) {
    const Peak peak = find_peak(std::ref(fine), low, high, 1e-6);
    if (peak.value > best.value) best = peak;
  };
  for (const std::size_t i : peaks)
    search(points[i == 0 ? 0 : i - 1], points[std::min(i + 1, last)]);
  // A trial mode that is nearly the best may lie beside a peak that the scan stepped over.
  for (const double trial : trials) {
    if (fine(trial) >= best.value - 1) search(trial - 0.1, trial + 0.1);
  }
  return best.position;
}

}  // namespace

PriorFit fit_unimodal(const Sample& sample, const InverseGamma& single, Family family,
                      const GridOptions& options, const FitControl& control) {
  // Four shapes to a doubling reach the likelihood of the authors' grid on real data, and two are
  // enough to find where the peaks are.
  ModeProfile fine(sample, single, family, 4, options, control);
  double log_mode = std::log(control.mode.value_or(1));
  if (!control.mode) {
    // At the one-component fit's own mode the grid contains that fit, so the result is no worse.
    const double shape = std::max(single.shape, shape_floor(family) + kLeastShape);
    std::vector<double> trials{std::log(location_of(family, {1, shape, single.rate}))};
    if (options.trial_mode) trials.push_back(std::log(*options.trial_mode));
    ModeProfile coarse(sample, single, family, 2, options, control);
    log_mode = best_log_mode(scan_points(sample, family), coarse, fine, trials);
  }
  const Mixture components = fine.components(log_mode);
  const auto size = static_cast<Index>(components.size());
  return weighted_prior(components, family,
                        sample.fit_weights(components, weight_options(size, options, control)));
}

PriorFit fit_any_shape(const Sample& sample, const InverseGamma& single, const GridOptions& options,
                       const FitControl& control) {
  // A kernel of shape 16 has an sd of 0.25 in log(s2), so neighbours overlap into a smooth curve.
  constexpr double kKernelShape = 16;
  constexpr std::size_t kMostKernels = 200;
  const double centre = std::log(location_of(Family::kNone, single));
  Mixture components{
      single, component_at(Family::kNone, 0, std::min(single.shape / 2, 1.0), std::exp(centre))};

  // Kernels stand every 0.2 in log(s2) wherever there are genes, or wider if that is too many.
  for (double spacing = 0.2; components.size() == 2; spacing *= 2) {
    std::vector<double> steps;
    for (const Node& node : sample.nodes()) {
      const double step = std::round((node.log_variance - centre) / spacing);
      for (int near = -3; near <= 3; ++near) steps.push_back(step + near);
    }
    std::sort(steps.begin(), steps.end());
    steps.erase(std::unique(steps.begin(), steps.end()), steps.end());
    if (steps.size() > kMostKernels) continue;
    const double shape = std::max(kKernelShape * std::pow(0.2 / spacing, 2), 0.2 / spacing);
    for (const double step : steps) {
      components.push_back(
          component_at(Family::kNone, 0, shape, std::exp(centre + step * spacing)));
    }
  }

  // A trace of weight keeps the heavy tail, so that a new, extreme gene is not pulled inwards.
  WeightOptions weights = weight_options(static_cast<Index>(components.size()), options, control);
  weights.pseudo_counts[1] += 0.005;
  return weighted_prior(components, Family::kNone, sample.fit_weights(components, weights));
}

}  // namespace vash
