// The two-groups model of lemma() (Bar et al. 2010, equations 1 to 5). A gene's contrasts are
// tau + effect + error. Its effect is zero in the null component, and N(psi, spread) or
// N(-psi, spread) in the others. The spread is the paper's sigma_psi^2.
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
  Vector tau;                                  ///< The shift that all genes share.
  Vector psi;                                  ///< The mean effect.
  double spread;                               ///< The variance of the effects.
  std::array<double, kMostComponents> weight;  ///< p0, p1, p2. Zero beyond the model's components.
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
