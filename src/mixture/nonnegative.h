// The quadratic problem inside a Newton step on the weights.
#pragma once

#include "numeric/parallel.h"
#include "numeric/types.h"

namespace vash {

/// Minimises x' curvature x / 2 - linear' x over x >= 0, by an active-set method.
///
/// The curvature is symmetric with a positive diagonal, and may be singular. Variables enter one
/// at a time, so the cost depends on how many end up positive.
Vector minimise_nonnegative(const Matrix& curvature, const Vector& linear,
                            const Execution& execution);

}  // namespace vash
