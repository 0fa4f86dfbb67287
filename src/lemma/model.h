// The two-groups model. A gene's contrasts are tau + effect + error. Its effect is zero in the
// null component, and normal about psi or -psi in the others.
#pragma once

#include <array>

#include "numeric/types.h"

namespace vash::lemma {

constexpr int kMostComponents = 3;
/// The multiple of psi that is each component's mean effect.
constexpr std::array<double, kMostComponents> kSign{0, 1, -1};

struct Model {
  int components;    ///< With the null one.
  bool scaled;       ///< Whether the effects' variance is `spread` times the gene's own variance.
  Vector zero = {};  ///< Where the null genes are expected, once the contrasts are centred.
};

struct Parameters {
  Vector tau;
  Vector psi;
  double spread;                               ///< The variance of the effects.
  std::array<double, kMostComponents> weight;  ///< Zero beyond the model's components.
};

/// Where the parameters stand in a gradient: tau, psi, the spread, and for each non-null
/// component the logarithm of its weight over the null's.
struct Layout {
  Index contrasts;
  Index psi() const { return contrasts; }
  Index spread() const { return 2 * contrasts; }
  Index odds(int component) const { return 2 * contrasts + component; }
  Index size() const { return 2 * contrasts + kMostComponents; }
};

}  // namespace vash::lemma
