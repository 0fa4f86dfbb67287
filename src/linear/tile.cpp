#include "linear/tile.h"

#include <algorithm>

#include "numeric/kernels.h"

namespace vash::linear {

void set_missing_aside(Tile& tile) {
  Lane finite = Lane::Constant(static_cast<double>(tile.values.cols()));
  tile.average = tile.values.rowwise().sum();
  tile.infinite = 0;
  const bool complete = tile.average.allFinite();
  for (Index sample = 0; !complete && sample < tile.values.cols(); ++sample) {
    finite -= 1 - tile.values.col(sample).isFinite().cast<double>();
    tile.infinite += static_cast<double>(tile.values.col(sample).head(tile.size).isInf().count());
  }
  double* weights = tile.weights.data();
  kernels().zero_missing(tile.values.data(), weights, weights, tile.values.size());
  if (!complete) tile.average = tile.values.rowwise().sum();
  tile.average /= finite;
}

Source stored_source(const Data& data) {
  const auto read = [&data](Tile& tile) {
    gather(data.values, tile, tile.values);
    gather(data.weights, tile, tile.weights);
    set_missing_aside(tile);
  };
  return {data.values.cols(), [read] { return Reader(read); }};
}

TileTasks::TileTasks(const Source& source, const std::vector<Index>& genes, Index coefficients)
    : source_(source),
      genes_(genes),
      operations_(source.samples * (30 + coefficients * coefficients)),
      // A task has about twenty million operations, which keeps interrupts prompt.
      task_size_(kTileSize * std::clamp<Index>(20000000 / (kTileSize * operations_), 1, 32)) {}

void TileTasks::run(const Execution& execution,
                    const std::function<Visit(Index task)>& start) const {
  const auto genes = static_cast<Index>(genes_.size());
  const double seconds = 5e-10 * static_cast<double>(genes) * static_cast<double>(operations_);
  parallel_ranges(genes, task_size_, execution.for_work(seconds), [&](Index task, Range range) {
    const Reader read = source_.new_reader();
    const Visit visit = start(task);
    Tile tile(source_.samples);
    for (Index begin = range.begin; begin < range.end(); begin += kTileSize) {
      tile.genes = &genes_[begin];
      tile.size = std::min(kTileSize, range.end() - begin);
      read(tile);
      visit(tile, begin);
    }
  });
}

}  // namespace vash::linear
