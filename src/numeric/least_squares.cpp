#include "numeric/least_squares.h"

#include "numeric/kernels.h"

namespace vash {

// The residuals are formed one by one. Subtracting the fitted from the total sum of squares would
// save a pass, but would lose the digits of a small variance around a large mean.
RowFits project_rows(const MatrixView& data, const MatrixView& basis, const Vector& root_weights,
                     const Execution& execution) {
  RowFits fits{Matrix::Zero(data.rows(), basis.cols()), Vector(data.rows()), Vector(data.rows())};
  const auto add_scaled = kernels().add_scaled;
  parallel_ranges(data.rows(), kBlockSize, execution, [&](Index /*piece*/, Range rows) {
    const auto values = [&](Index j) { return data.col(j).segment(rows.begin, rows.size).array(); };
    Block sum = Block::Zero(rows.size);
    for (Index j = 0; j < data.cols(); ++j) {
      const Block weighted = root_weights[j] * values(j);
      sum += values(j);
      for (Index k = 0; k < basis.cols(); ++k) {
        add_scaled(&fits.effects(rows.begin, k), basis(j, k), weighted.data(), rows.size);
      }
    }
    Block squares = Block::Zero(rows.size);
    for (Index j = 0; j < data.cols(); ++j) {
      Block residual = root_weights[j] * values(j);
      for (Index k = 0; k < basis.cols(); ++k) {
        add_scaled(residual.data(), -basis(j, k), &fits.effects(rows.begin, k), rows.size);
      }
      squares += residual.square();
    }
    fits.residual_squares.segment(rows.begin, rows.size) = squares;
    fits.means.segment(rows.begin, rows.size) = sum / static_cast<double>(data.cols());
  });
  return fits;
}

}  // namespace vash
