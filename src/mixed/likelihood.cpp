#include "mixed/likelihood.h"

#include <cmath>

namespace vash::mixed {
namespace {

/// The atanh of a correlation of 0.9993. Nearer to 1, G^-1 would swamp the data's digits.
constexpr double kMostAtanh = 4;
/// No pivot is negative but for rounding error.
constexpr double kLeastPivot = 1e-14;

}  // namespace

Lane LaneCholesky::factorise(Index size, Index counted) {
  inverse_pivots_.resize(size);
  row_.resize(size);
  Lane logs = Lane::Zero();
  Lane product = Lane::Ones();
  for (Index i = 0; i < size; ++i) {
    Lane* own = &entries[packed(i, 0)];
    Lane pivot = own[i];
    for (Index j = 0; j < i; ++j) {
      const Lane* earlier = &entries[packed(j, 0)];
      Lane rest = own[j];
      for (Index k = 0; k < j; ++k) rest -= row_[k] * earlier[k];
      row_[j] = rest;
      own[j] = rest * inverse_pivots_[j];
      pivot -= rest * own[j];
    }
    own[i] = pivot.max(kLeastPivot * own[i].abs());
    if (i >= counted) continue;
    inverse_pivots_[i] = own[i].inverse();
    product *= own[i];
    // The product of 16 pivots can neither overflow nor vanish.
    if (i % 16 == 15 || i + 1 == counted) {
      logs += lane_log(product);
      product.setOnes();
    }
  }
  return logs;
}

void LaneCholesky::invert(Index size, std::vector<Lane>& inverse) {
  inverse.assign(packed(size, 0), Lane::Zero());
  for (Index i = 0; i < size; ++i) {
    // Row i of L becomes that of its inverse.
    Lane* own = &entries[packed(i, 0)];
    for (Index j = 0; j < i; ++j) {
      for (Index k = j + 1; k < i; ++k) own[j] += own[k] * entries[packed(k, j)];
      own[j] = -own[j];
    }
    own[i].setOnes();
    for (Index a = 0; a <= i; ++a) {
      const Lane scaled = own[a] * inverse_pivots_[i];
      for (Index b = 0; b <= a; ++b) inverse[packed(a, b)] += scaled * own[b];
    }
  }
}

Likelihood::Likelihood(const Structure& structure)
    : structure_(structure), precisions_(structure.terms.size()) {
  for (const Term& term : structure.terms) levels_.push_back(static_cast<double>(term.levels()));
}

Lane Likelihood::set_precision(std::size_t term, const Lane* parameters) {
  const Index size = structure_.terms[term].size();
  const auto log_ratio = [&](Index i) -> Lane {
    return parameters[i].max(kLeastLogRatio).min(kMostLogRatio);
  };
  if (size == 1) {
    precisions_[term].assign(1, lane_exp(-log_ratio(0)));
    return log_ratio(0);
  }
  // Row i of G's Cholesky factor has the length of its sd. Each partial correlation says what
  // share of the length that is left goes to the next column.
  inverse_.resize(packed(size, 0));
  const Lane* partial = parameters + size;
  for (Index i = 0; i < size; ++i) {
    Lane left = lane_exp(log_ratio(i) / 2);
    for (Index j = 0; j < i; ++j) {
      const Lane e = lane_exp((partial++)->max(-kMostAtanh).min(kMostAtanh));
      const Lane cosh = (e + e.inverse()) / 2;
      inverse_[packed(i, j)] = left * (e - cosh) / cosh;
      left /= cosh;
    }
    inverse_[packed(i, i)] = left;
  }
  small_.entries.assign(packed(size, 0), Lane::Zero());
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) {
      for (Index k = 0; k <= j; ++k) {
        small_.entries[packed(i, j)] += inverse_[packed(i, k)] * inverse_[packed(j, k)];
      }
    }
  }
  Lane log_determinant = small_.factorise(size, size);
  small_.invert(size, precisions_[term]);
  return log_determinant;
}

void Likelihood::add_precision(std::size_t term, Index first, std::vector<Lane>& matrix) const {
  for (Index i = 0; i < structure_.terms[term].size(); ++i) {
    for (Index j = 0; j <= i; ++j) {
      matrix[packed(first + i, first + j)] += precisions_[term][packed(i, j)];
    }
  }
}

const double* Likelihood::eliminate(const BlockClass& kind, const double* between) {
  const auto pairs = static_cast<Index>(kind.products.size());
  small_.entries.resize(pairs);
  for (Index k = 0; k < pairs; ++k) small_.entries[k].setConstant(kind.products[k]);
  Index size = 0;
  for (const Index term : kind.example->terms) {
    add_precision(term, size, small_.entries);
    size += structure_.terms[term].size();
  }
  log_determinant_ += kind.count * small_.factorise(size, size);
  small_.invert(size, inverse_);

  columns_ = kind.crossed;
  for (Index k = 0; k <= rank_; ++k) columns_.push_back(structure_.crossed_size + k);
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    Lane* row = &dense_.entries[packed(columns_[i], 0)];
    for (std::size_t j = 0; j <= i; ++j) {
      Lane rest = row[columns_[j]];
      for (Index k = 0; k < pairs; ++k) rest -= *between++ * inverse_[k];
      row[columns_[j]] = rest;
    }
  }
  return between;
}

void Likelihood::evaluate(const GeneSums& sums, const Lane* parameters) {
  rank_ = sums.rank;
  dense_.entries.resize(sums.whole.size());
  for (std::size_t k = 0; k < sums.whole.size(); ++k) dense_.entries[k].setConstant(sums.whole[k]);
  log_determinant_.setZero();
  Index crossed = 0;
  for (std::size_t t = 0; t < structure_.terms.size(); ++t) {
    const Term& term = structure_.terms[t];
    log_determinant_ += levels_[t] * set_precision(t, parameters);
    parameters += term.parameters();
    const Index end = crossed + (term.crossed ? static_cast<Index>(levels_[t]) * term.size() : 0);
    for (; crossed < end; crossed += term.size()) add_precision(t, crossed, dense_.entries);
  }
  const double* between = sums.between.data();
  for (const BlockClass& kind : sums.layout->classes) between = eliminate(kind, between);
  log_determinant_ += dense_.factorise(crossed + rank_ + 1, crossed + rank_);
}

Likelihood::Contrast Likelihood::contrast(const double* direction, double* factor) {
  const Index first = structure_.crossed_size;
  Contrast result{Lane::Zero(), Lane::Zero()};
  inverse_.resize(rank_);
  for (Index i = 0; i < rank_; ++i) {
    Lane solved = Lane::Constant(direction[i]);
    const Lane* row = &dense_.entries[packed(first + i, first)];
    for (Index j = 0; j < i; ++j) solved -= row[j] * inverse_[j];
    inverse_[i] = solved;
    result.shift += solved * dense_.entries[packed(first + rank_, first + i)];
    result.variance += solved.square() * dense_.inverse_pivot(first + i);
    if (factor != nullptr) factor[i] = solved[0] * std::sqrt(dense_.inverse_pivot(first + i)[0]);
  }
  return result;
}

}  // namespace vash::mixed
