// Error rates of lists of genes, from the genes' own.
#pragma once

#include <cstddef>

namespace vash::effect {

/// Sets means[i] to the mean of the rates that are no larger than rates[i]. No rate may be NaN.
void running_means(const double* rates, std::size_t size, double* means);

}  // namespace vash::effect
