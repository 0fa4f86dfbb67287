#include "mixed/structure.h"

#include <algorithm>
#include <utility>

namespace vash::mixed {
namespace {

/// Adds a row to `rows` for each column of a term. first_column(sample) is that of its level.
template <class First>
void append_term(const Term& term, const First& first_column, SparseRows& rows) {
  const Index start = rows.value.rows();
  rows.column.conservativeResize(start + term.size(), term.columns.rows());
  rows.value.conservativeResize(start + term.size(), term.columns.rows());
  for (Index sample = 0; sample < term.columns.rows(); ++sample) {
    for (Index k = 0; k < term.size(); ++k) {
      rows.column(start + k, sample) = first_column(sample) + k;
      rows.value(start + k, sample) = term.columns(sample, k);
    }
  }
}

}  // namespace

void sort_distinct(std::vector<Index>& values) {
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

Index position_in(const std::vector<Index>& sorted, Index value) {
  return std::lower_bound(sorted.begin(), sorted.end(), value) - sorted.begin();
}

Index Term::levels() const { return *std::max_element(level.begin(), level.end()) + 1; }

Structure::Structure(std::vector<Term> random_terms, const std::vector<Index>& block)
    : terms(std::move(random_terms)), blocks(*std::max_element(block.begin(), block.end()) + 1) {
  const auto samples = static_cast<Index>(block.size());
  for (Index sample = 0; sample < samples; ++sample)
    blocks[block[sample]].samples.push_back(sample);
  for (std::size_t t = 0; t < terms.size(); ++t) {
    const Term& term = terms[t];
    parameters += term.parameters();
    if (term.crossed) {
      const auto first = [&](Index i) { return crossed_size + term.level[i] * term.size(); };
      append_term(term, first, crossed);
      crossed_size += term.levels() * term.size();
      continue;
    }
    std::vector<Index> first(term.levels(), -1);
    for (Index sample = 0; sample < samples; ++sample) {
      if (first[term.level[sample]] >= 0) continue;
      SampleBlock& own = blocks[block[sample]];
      first[term.level[sample]] = own.size;
      own.terms.push_back(static_cast<Index>(t));
      own.size += term.size();
    }
    const auto first_of = [&](Index i) { return first[term.level[i]]; };
    append_term(term, first_of, nested);
  }

  for (SampleBlock& own : blocks) {
    for (const Index sample : own.samples) {
      for (Index k = 0; k < crossed.column.rows(); ++k) {
        own.crossed.push_back(crossed.column(k, sample));
      }
    }
    sort_distinct(own.crossed);
    for (const Index sample : own.samples) {
      for (Index k = 0; k < crossed.column.rows(); ++k) {
        crossed.column(k, sample) = position_in(own.crossed, crossed.column(k, sample));
      }
    }
  }
}

}  // namespace vash::mixed
