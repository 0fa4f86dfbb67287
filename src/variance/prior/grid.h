// Priors on a fixed grid of components, by plain maximum likelihood.
#pragma once

#include <optional>

#include "variance/prior/sample.h"

namespace vash {

/// How the weights on a grid are started and penalised.
struct GridOptions {
  double pseudo_count = 0;           ///< For every component.
  double first_pseudo_count = 0;     ///< For the component with the one-component fit's shape.
  Vector random_start;               ///< Positive numbers to start the weights from, or empty.
  std::optional<double> trial_mode;  ///< A mode to try besides those of the scan.
};

/// The prior of Lu and Stephens (2016): a grid of shapes with one mode, which is profiled out.
PriorFit fit_unimodal(const Sample& sample, const InverseGamma& single, Family family,
                      const GridOptions& options, const FitControl& control);

/// A prior of any shape: the one-component fit, a heavy tail, and narrow kernels along the data.
PriorFit fit_any_shape(const Sample& sample, const InverseGamma& single, const GridOptions& options,
                       const FitControl& control);

}  // namespace vash
