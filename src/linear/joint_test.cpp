#include "linear/joint_test.h"

#include <vector>

#include "numeric/missing.h"
#include "numeric/special.h"

namespace vash::linear {

JointTest::JointTest(Index rows, Index contrasts, Index rank)
    : rank_(rank),
      qr_(rows, contrasts),
      redundant_(contrasts, rank),
      inverse_errors_(contrasts),
      scores_(contrasts) {}

// With G = Q R, the estimates are R'z for uncorrelated scores z. Redundant contrasts give more
// equations than scores. Least squares on the standardised ones treats them all alike.
void JointTest::factorise() {
  qr_.factorise(0, rank_);
  if (rank_ == inverse_errors_.size()) return;
  inverse_errors_ = qr_.triangle().colwise().norm().cwiseMax(1e-300).cwiseInverse();
  for (Index k = 0; k < rank_; ++k) {
    redundant_.column(k) = qr_.triangle().row(k).transpose().cwiseProduct(inverse_errors_);
  }
  redundant_.factorise(0, rank_);
}

double JointTest::mean_square(const Vector& estimates) {
  if (!estimates.allFinite() || qr_.rank() < rank_) return kNaN;
  if (rank_ == estimates.size()) {
    qr_.solve_transposed(estimates.data(), scores_.data());
  } else {
    redundant_.response() = estimates.cwiseProduct(inverse_errors_);
    redundant_.project(scores_);
    redundant_.triangle().triangularView<Eigen::Upper>().solveInPlace(scores_);
  }
  return scores_.squaredNorm() / static_cast<double>(rank_);
}

void exact_mean_squares(const MatrixView& factors, const MatrixView& estimates, Index rank,
                        double* result, const Execution& execution) {
  const Index contrasts = estimates.cols();
  const Index rows = factors.rows() / contrasts;
  parallel_ranges(estimates.rows(), kBlockSize, execution, [&](Index /*task*/, Range genes) {
    JointTest test(rows, contrasts, rank);
    Vector own(contrasts);
    for (Index gene = genes.begin; gene < genes.end(); ++gene) {
      if (gene == genes.begin || factors.cols() > 1) {
        const MatrixView factor(factors.col(factors.cols() > 1 ? gene : 0).data(), rows, contrasts);
        for (Index j = 0; j < contrasts; ++j) test.factor(j) = factor.col(j);
        test.factorise();
      }
      own = estimates.row(gene);
      result[gene] = or_not_available(test.mean_square(own));
    }
  });
}

void whitened_mean_squares(const MatrixView& estimates, const MatrixView& unscaled,
                           const MatrixView& whitening, double* result,
                           const Execution& execution) {
  const double seconds = 1e-9 * static_cast<double>(estimates.size() * whitening.cols());
  const auto task = [&](Index /*task*/, Range part) {
    std::vector<Block> scores(whitening.cols());
    for_each_block(part, [&](Range genes) {
      for (Block& score : scores) score.setZero(genes.size);
      for (Index j = 0; j < estimates.cols(); ++j) {
        if (whitening.row(j).isZero(0)) continue;
        const Block estimate = estimates.col(j).segment(genes.begin, genes.size);
        // Zero times an infinite estimate makes it missing.
        const Block standardised =
            estimate / unscaled.col(j).segment(genes.begin, genes.size).array() + 0 * estimate;
        for (Index k = 0; k < whitening.cols(); ++k) {
          if (whitening(j, k) != 0) scores[k] += whitening(j, k) * standardised;
        }
      }
      Block sum = Block::Zero(genes.size);
      for (const Block& score : scores) sum += score.square();
      store(sum / static_cast<double>(scores.size()), result + genes.begin);
    });
  };
  parallel_ranges(estimates.rows(), 16 * kBlockSize, execution.for_work(seconds), task);
}

}  // namespace vash::linear
