// A few hundred weighted genes that stand for all, while the search for peaks is still rough.
//
// vash() can reduce its genes exactly, because it sees one number of each. Here a gene has its
// contrasts, their covariance and a posterior for its variance, so real genes are kept.
#pragma once

#include "lemma/genes.h"

namespace vash::lemma {

/// One gene from each cell of a grid in the z-score and the log variance of the error, whose
/// counts make them stand for all that are used in the fit. The likelihood has nearly the same
/// peaks on them, since the rare genes are all kept.
Genes representatives(const Genes& genes, double cells_per_z, double cells_per_log_variance);

}  // namespace vash::lemma
