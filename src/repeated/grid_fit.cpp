#include "repeated/grid_fit.h"

#include <algorithm>
#include <cmath>

#include "linear/model.h"
#include "numeric/kernels.h"
#include "numeric/special.h"

namespace vash::repeated {
namespace {

Index triangle_size(Index size) { return size * (size + 1) / 2; }

std::vector<Index> subject_sizes(const std::vector<Index>& subject) {
  std::vector<Index> sizes(*std::max_element(subject.begin(), subject.end()) + 1);
  for (const Index one : subject) ++sizes[one];
  return sizes;
}

}  // namespace

StackedCholesky::StackedCholesky(Index count, Index largest_size)
    : entries_(count, triangle_size(largest_size)) {}

void StackedCholesky::factorise(Index size) {
  size_ = size;
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) {
      for (Index k = 0; k < j; ++k) entry(i, j) -= entry(i, k) * entry(j, k);
      if (j < i) entry(i, j) *= entry(j, j);
    }
    entry(i, i) = entry(i, i).sqrt().inverse();
  }
}

void StackedCholesky::solve(GridTable& x, Index first) {
  for (Index i = 0; i < size_; ++i) {
    for (Index k = 0; k < i; ++k) x.col(first + i) -= entry(i, k) * x.col(first + k);
    x.col(first + i) *= entry(i, i);
  }
}

Array StackedCholesky::log_determinants() {
  Array sum = Array::Zero(entries_.rows());
  Array logs(entries_.rows());
  for (Index i = 0; i < size_; ++i) {
    logs = entry(i, i);
    log_in_place(logs);
    sum -= 2 * logs;
  }
  return sum;
}

GridFit::GridFit(const Model& model)
    : model_(model),
      response_(model.design.cols()),
      inverse_within_((1 - model.correlations).inverse()),
      qr_(model.design.rows(), model.design.cols()),
      cholesky_(model.correlations.size(), model.design.cols()),
      mean_cholesky_(1, model.design.cols()),
      sizes_(subject_sizes(model.subject)),
      subject_row_(sizes_.size()),
      next_row_(*std::max_element(sizes_.begin(), sizes_.end()) + 1),
      sums_(static_cast<Index>(sizes_.size()), response_ + 1),
      directions_(model.design.cols(), model.contrasts.cols()),
      units_(model.contrasts.cols()),
      whitened_directions_(model.correlations.size(), directions_.size()),
      unscaled_variances_(model.correlations.size(), model.contrasts.cols()),
      mean_direction_(1, model.design.cols()),
      whitened_residuals_(model.correlations.size(), model.design.cols()) {
  const Array& r = model.correlations;
  shares_.setZero(r.size(), static_cast<Index>(next_row_.size()));
  log_volumes_ = shares_;
  Array log_within = 1 - r;
  log_in_place(log_within);
  for (Index size = 1; size < shares_.cols(); ++size) {
    const auto others = static_cast<double>(size - 1);
    Array eigenvalue = 1 + others * r;
    shares_.col(size) = (others + 1) * r / eigenvalue;
    log_in_place(eigenvalue);
    log_volumes_.col(size) = eigenvalue + others * log_within;
  }
}

// A counting sort. Subjects with no value come first, and belong to no class.
void GridFit::sort_subjects(const double* weights) {
  std::fill(sizes_.begin(), sizes_.end(), 0);
  std::fill(next_row_.begin(), next_row_.end(), 0);
  for (Index i = 0; i < model_.design.rows(); ++i) {
    sizes_[model_.subject[i]] += static_cast<Index>(weights[i] > 0);
  }
  for (const Index size : sizes_) ++next_row_[size];
  classes_.clear();
  for (Index size = 0, row = 0; size < shares_.cols(); ++size) {
    const Range subjects{row, next_row_[size]};
    if (size > 0 && subjects.size > 0) classes_.push_back({size, subjects});
    next_row_[size] = row;
    row = subjects.end();
  }
  for (std::size_t i = 0; i < sizes_.size(); ++i) subject_row_[i] = next_row_[sizes_[i]]++;
}

void GridFit::add_by_subject(const double* values, Index column) {
  sums_.col(column).setZero();
  double* sums = &sums_(0, column);
  for (Index i = 0; i < model_.design.rows(); ++i) {
    sums[subject_row_[model_.subject[i]]] += values[i];
  }
}

double GridFit::between(const SizeClass& group, Index i, Index j) const {
  const Range rows = group.subjects;
  return kernels().dot(&sums_(rows.begin, i), &sums_(rows.begin, j), rows.size) /
         static_cast<double>(group.size);
}

void GridFit::set_weights(const double* weights) {
  sort_subjects(weights);
  Index observed = 0;
  for (const SizeClass& group : classes_) observed += group.size * group.subjects.size;
  root_weights_ = Eigen::Map<const Array>(weights, model_.design.rows());
  sqrt_in_place(root_weights_);
  for (Index j = 0; j < model_.design.cols(); ++j) {
    qr_.column(j) = model_.design.col(j).array() * root_weights_;
  }
  qr_.factorise(linear::kRankTolerance, observed);
  df_ = static_cast<double>(observed - qr_.rank());
  for (Index j = 0; j < qr_.rank(); ++j) add_by_subject(qr_.basis(j).data(), j);
  factorise();
  project_contrasts();
}

void GridFit::factorise() {
  const auto classes = static_cast<Index>(classes_.size());
  between_.resize(triangle_size(qr_.rank()), classes);
  for (Index i = 0, at = 0; i < qr_.rank(); ++i) {
    for (Index j = 0; j <= i; ++j, ++at) {
      cholesky_.entry(i, j).setConstant(i == j ? 1 : 0);
      for (Index c = 0; c < classes; ++c) {
        between_(at, c) = between(classes_[c], i, j);
        cholesky_.entry(i, j) -= between_(at, c) * shares_.col(classes_[c].size);
      }
    }
  }
  cholesky_.factorise(qr_.rank());

  log_determinants_ = inverse_within_;
  log_in_place(log_determinants_);
  log_determinants_ =
      static_cast<double>(qr_.rank()) * log_determinants_ + cholesky_.log_determinants();
  for (const SizeClass& group : classes_) {
    log_determinants_ += static_cast<double>(group.subjects.size) * log_volumes_.col(group.size);
  }
}

void GridFit::project_contrasts() {
  for (Index j = 0; j < directions_.cols(); ++j) {
    const bool estimable = qr_.solve_transposed(model_.contrasts.col(j).data(), &directions_(0, j));
    units_[j] = estimable ? directions_.col(j).norm() : kNaN;
    if (units_[j] != 0) directions_.col(j) /= units_[j];

    const Index first = j * directions_.rows();
    for (Index i = 0; i < qr_.rank(); ++i) {
      whitened_directions_.col(first + i).setConstant(directions_(i, j));
    }
    cholesky_.solve(whitened_directions_, first);
    unscaled_variances_.col(j).setZero();
    for (Index i = 0; i < qr_.rank(); ++i) {
      unscaled_variances_.col(j) += whitened_directions_.col(first + i).square();
    }
    unscaled_variances_.col(j) *= 1 - model_.correlations;
  }
}

void GridFit::set_values(const double* values) {
  qr_.response() = Eigen::Map<const Array>(values, root_weights_.size()) * root_weights_;
  squares_.setConstant(inverse_within_.size(), qr_.project(effects_));
  add_by_subject(qr_.response().data(), response_);
  // The residuals are orthogonal to Q, so only the subjects' means contribute.
  whitened_residuals_.setZero();
  for (const SizeClass& group : classes_) {
    const auto share = shares_.col(group.size);
    squares_ -= between(group, response_, response_) * share;
    for (Index i = 0; i < qr_.rank(); ++i) {
      whitened_residuals_.col(i) -= between(group, i, response_) * share;
    }
  }
  cholesky_.solve(whitened_residuals_);
  for (Index i = 0; i < qr_.rank(); ++i) squares_ -= whitened_residuals_.col(i).square();
  squares_ = squares_.max(0.0) * inverse_within_;
}

double GridFit::estimate(Index contrast, Array& shifts) const {
  shifts.setZero(inverse_within_.size());
  const Index first = contrast * directions_.rows();
  for (Index i = 0; i < qr_.rank(); ++i) {
    shifts += whitened_directions_.col(first + i) * whitened_residuals_.col(i);
  }
  return directions_.col(contrast).dot(effects_);
}

void GridFit::correlation_factor(const Array& weights, MatrixOutput factor) {
  for (Index i = 0; i < qr_.rank(); ++i) {
    for (Index j = 0; j <= i; ++j) mean_cholesky_.entry(i, j)[0] = i == j ? 1 : 0;
  }
  const double total = dot(weights, inverse_within_);
  for (Index c = 0; c < between_.cols(); ++c) {
    const double share = (weights * inverse_within_ * shares_.col(classes_[c].size)).sum() / total;
    for (Index i = 0, at = 0; i < qr_.rank(); ++i) {
      for (Index j = 0; j <= i; ++j) mean_cholesky_.entry(i, j)[0] -= share * between_(at++, c);
    }
  }
  mean_cholesky_.factorise(qr_.rank());
  for (Index j = 0; j < factor.cols(); ++j) {
    mean_direction_.row(0) = directions_.col(j);
    mean_cholesky_.solve(mean_direction_);
    factor.col(j) = mean_direction_.row(0);
    factor.col(j).normalize();
  }
}

}  // namespace vash::repeated
