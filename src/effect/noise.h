// The noise of each estimate, as a finite mixture of normal or t distributions that the prior's
// components can be convolved with in closed form (Stephens 2017, equation 17).
//
// - Normal noise is one component.
// - After vash(), the noise is a mixture of t: one for each component of the variance's posterior.
// - A t has a closed form with a uniform, but not with a normal. If the prior has normals, each t
//   is written as a scale mixture of normals, to a relative error of about 1e-6.
#pragma once

#include <vector>

#include "effect/model.h"
#include "effect/standard.h"

namespace vash::effect {

/// One component of the noise, for each gene of a block.
struct NoiseComponent {
  Array log_weight;
  Array scale;
  Standard distribution;
};

/// A block of genes. One that is not informative has an estimate of 0, with a vast error.
struct GeneBlock {
  Block estimate;
  Block error;
  std::vector<NoiseComponent> noise;
};

/// Gives the noise of a block of genes. Build it on the main thread; then it is safe on any.
class Noise {
 public:
  /// `effects` must outlive this object.
  Noise(const Effects& effects, const EffectPrior& prior);

  GeneBlock read(Range genes) const;
  /// About how many components a block's noise has.
  Index typical_components() const;

 private:
  /// Adds a t whose df are twice `shape`. `table` is its place among the tables.
  void add_student(GeneBlock& block, const Block& log_weight, const Block& scale,
                   const Block& shape, std::size_t table) const;
  void add_scale_mixture(GeneBlock& block, const Block& log_weight, const Block& scale,
                         const Block& shape) const;

  const Effects& effects_;
  std::vector<StudentTail> tables_;  ///< One for each t in the noise.
  double least_shape_ = 0;           ///< Stands in for the shape of an uninformative gene.
  bool needs_normals_ = false;
  double farthest_mean_ = 0;  ///< From zero, among the prior's components.
  double reach_ = 0;          ///< The prior's largest finite parameter.
};

}  // namespace vash::effect
