// The standard normal and t distributions, whole or truncated to an interval: their tails, and the
// mean and variance within the interval.
//
// Far from the centre every density and probability underflows. So each is given as a multiple of
// exp(exponent), where the exponent is -t^2 / 2, or -(df / 2) log(1 + t^2 / df).
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "numeric/student.h"
#include "numeric/types.h"

namespace vash::effect {

constexpr double kNormalPeak = 0.3989422804014327;  ///< 1 / sqrt(2 pi).
/// Stands for an infinite end of an interval. Its square is finite.
constexpr double kFarthest = 1e145;

/// One gene's distribution between two ends. Probabilities are multiples of exp(reference).
struct Truncation {
  double low;
  double high;
  double width;       ///< high - low, without their rounding.
  double reference;   ///< The exponent at the point of the interval that is nearest to zero.
  double low_kernel;  ///< exp(exponent - reference) at the end.
  double high_kernel;
  double low_tail;  ///< The smaller tail at the end, with the end's sign.
  double high_tail;
  double mass;
  bool narrow;  ///< The tails nearly cancel, and the density is nearly linear.
};

struct TruncatedMoments {
  double offset;  ///< The mean, less the point of the interval that is nearest to zero.
  double variance;
};

/// A distribution for each gene of a block: all normal, or each a t with its own df.
class Standard {
 public:
  Standard() = default;
  /// `table` must outlive this object, and cover the shapes, which are half the df.
  Standard(const StudentTail& table, const Block& shapes);

  bool is_normal() const { return table_ == nullptr; }
  Standard subset(const std::vector<Index>& genes) const;

  Block exponent(const Block& t) const;
  /// P(T > |t|).
  TailParts tail(const Block& t) const;
  double density(Index gene, double t) const {
    if (is_normal()) return kNormalPeak;
    return shapes_->normaliser[gene] / std::sqrt(2 * shapes_->value[gene] + t * t);
  }

  std::vector<Truncation> truncate(const Block& low, const Block& high, const Block& width) const;
  /// The density's slope over a narrow interval: it runs from 1 - tilt to 1 + tilt times its mean.
  double tilt(Index gene, const Truncation& interval) const;
  /// `importance` is the component's posterior weight. The variance's relative error is at most
  /// 1e-5 over that, so no component adds more than 1e-5 to the error of the whole posterior's.
  TruncatedMoments moments(Index gene, const Truncation& interval, double importance) const;

 private:
  double inverse_df(Index gene) const { return is_normal() ? 0 : 0.5 / shapes_->value[gene]; }
  /// Minus the derivative of the log density.
  double decay(Index gene, double t) const;
  double narrow_mass(Index gene, const Truncation& interval) const;
  TruncatedMoments integrated_moments(Index gene, const Truncation& interval) const;

  const StudentTail* table_ = nullptr;
  std::shared_ptr<const Shapes> shapes_;
};

}  // namespace vash::effect
