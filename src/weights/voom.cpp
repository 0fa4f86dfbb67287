#include "weights/voom.h"

#include <cmath>
#include <memory>

#include "numeric/kernels.h"
#include "numeric/special.h"
#include "weights/zeros.h"

namespace vash::weights {
namespace {

using linear::kTileSize;
using linear::Lane;
using linear::Lanes;
using linear::Tile;

/// It keeps the log of a zero count finite.
constexpr double kPriorCount = 0.5;
constexpr double kLog2OfE = 1.4426950408889634;

/// Whether every value has the same positive weight in the first fit.
bool is_unweighted(const Counts& counts) {
  const Vector& samples = counts.first_sample_weights;
  const double weight = counts.weights(0, 0);
  return counts.weights.size() == 1 && weight > 0 && weight < kInfinity &&
         samples.minCoeff() == samples.maxCoeff();
}

/// One thread's log counts per million, and its first fits.
class CountReader {
 public:
  CountReader(const Counts& counts, const linear::Basis& basis)
      : counts_(counts),
        unweighted_(is_unweighted(counts)),
        zeros_(basis),
        fit_(basis),
        log_libraries_(kTileSize, basis.columns.rows()) {
    log_libraries_.setOnes();
    take_log_libraries();
    plain_log_libraries_ = log_libraries_.row(0);
  }

  /// The tile gets the counts, and the weights that were known beforehand.
  void read(Tile& tile) {
    std::visit([&](const auto& values) { linear::gather(values, tile, tile.values); },
               counts_.values);
    linear::gather(counts_.weights, tile, tile.weights);
    kernels().zero_missing(tile.values.data(), tile.weights.data(), tile.weights.data(),
                           tile.values.size());
  }

  /// Turns the counts into log counts per million, and makes the first fit. `scratch_` gets its
  /// weights.
  void fit_logs(Tile& tile) {
    if (counts_.lengths.size() > 0) {
      read_lengths(tile);
    } else if (counts_.shallow) {
      log_libraries_.rowwise() = plain_log_libraries_;
    }
    if (counts_.shallow) add_shallow_bias(tile, *counts_.shallow);
    tile.values += kPriorCount;
    log_in_place(tile.values);
    tile.values = kLog2OfE * tile.values - log_libraries_;
    tile.average = tile.values.rowwise().sum() / static_cast<double>(tile.values.cols());
    scratch_ = tile.weights.rowwise() * counts_.first_sample_weights.array().transpose();
    if (unweighted_) {
      fit_.project(tile.values);
    } else {
      fit_.solve(tile.values, scratch_);
    }
  }

  /// Gives the tile its final values and weights.
  void weigh(Tile& tile, const Curve& curve) {
    read(tile);
    zeros_.mark(tile);
    fit_logs(tile);
    scratch_ = tile.values - fit_.residuals() + log_libraries_;
    curve.evaluate(scratch_.data(), scratch_.size());
    tile.weights /= scratch_.square().square();
  }

  /// Stores the tile's points, from `position` on.
  void summarise(Tile& tile, Index position, MeanVariance& points) {
    read(tile);
    const Lane reads = tile.values.rowwise().maxCoeff();
    zeros_.mark(tile);
    fit_logs(tile);
    const auto store = [&](Index column, const Lane& mean, const Lane& rank) {
      const Lane df = linear::observed_counts(scratch_) - rank;
      const Lane root_sd = (fit_.squares(scratch_) / df).sqrt().sqrt();
      for (Index row = 0; row < tile.size; ++row) {
        points.mean.row(position + row).tail(2 - column).setConstant(mean[row]);
        points.root_sd.row(position + row)
            .tail(2 - column)
            .setConstant(df[row] > 0 && reads[row] > kNoReads ? root_sd[row] : kNaN);
      }
    };
    const Lane full_rank = Lane::Constant(static_cast<double>(fit_.coefficients().cols()));
    store(0, tile.average + log_libraries_.rowwise().mean(), unweighted_ ? full_rank : fit_.rank());
    if (tile.informative.size() == 0) return;
    scratch_ *= tile.informative;
    fit_.solve(tile.values, scratch_);
    const Lane sum = (tile.informative * (tile.values + log_libraries_)).rowwise().sum();
    store(1, sum / tile.informative.rowwise().sum(), fit_.rank());
  }

 private:
  /// Turns the relative lengths in `log_libraries_` into log2((library size + 1) / 1e6), which is
  /// the difference between a log count and a log count per million.
  void take_log_libraries() {
    log_libraries_.rowwise() *= counts_.library_sizes.array().transpose();
    log_libraries_ = (log_libraries_ + 1) * 1e-6;
    log_in_place(log_libraries_);
    log_libraries_ *= kLog2OfE;
  }

  void read_lengths(const Tile& tile) {
    linear::gather(counts_.lengths, tile, log_libraries_);
    scratch_ = log_libraries_;
    log_in_place(scratch_);
    Lane inverse_mean = -scratch_.rowwise().mean();
    exp_in_place(inverse_mean);
    log_libraries_.colwise() *= inverse_mean;
    take_log_libraries();
  }

  void add_shallow_bias(const Tile& tile, const ShallowSamples& shallow) {
    Lane log_reads = tile.values.rowwise().sum() + kPriorCount;
    log_in_place(log_reads);
    for (Index i = 0; i < tile.values.cols(); ++i) {
      if (std::isnan(shallow.log_shares[i])) continue;
      Lane bias = kLog2OfE * log_reads + shallow.log_shares[i] + log_libraries_.col(i) -
                  plain_log_libraries_[i];
      shallow.bias.evaluate(bias.data(), bias.size());
      log_libraries_.col(i) += bias + shallow.shifts[i];
    }
  }

  const Counts& counts_;
  bool unweighted_;
  FittedZeros zeros_;
  linear::BatchFit fit_;
  Lanes log_libraries_;
  Eigen::Array<double, 1, Eigen::Dynamic> plain_log_libraries_;  ///< Without lengths or bias.
  Lanes scratch_;
};

}  // namespace

MeanVariance first_fit(const Counts& counts, const linear::Basis& basis,
                       const std::vector<Index>& genes, const Execution& execution) {
  MeanVariance points{Matrix(genes.size(), 2), Matrix(genes.size(), 2)};
  // The visit needs the reader's own state, so it does the reading too.
  const linear::Source nothing{basis.columns.rows(), [] { return [](Tile& /*tile*/) {}; }};
  linear::TileTasks(nothing, genes, basis.columns.cols()).run(execution, [&](Index /*task*/) {
    const auto reader = std::make_shared<CountReader>(counts, basis);
    return [reader, &points](Tile& tile, Index position) {
      reader->summarise(tile, position, points);
    };
  });
  return points;
}

linear::Source voom_source(const Counts& counts, const linear::Basis& basis, const Curve& curve) {
  return {basis.columns.rows(), [&counts, &basis, &curve] {
            const auto reader = std::make_shared<CountReader>(counts, basis);
            return [reader, &curve](Tile& tile) { reader->weigh(tile, curve); };
          }};
}

}  // namespace vash::weights
