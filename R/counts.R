#' Whether values are all whole and not negative, and the largest of them
#'
#' @param values A numeric matrix.
#' @noRd
count_evidence <- function(values) {
  are_counts <- function(x) all(x >= 0 & x == round(x), na.rm = TRUE)
  glimpse <- values[seq.int(1, length(values), length.out = min(length(values), 200))]
  whole <- are_counts(glimpse) && are_counts(values)
  list(whole = whole, largest = if (whole) max(values, 0, na.rm = TRUE) else NA)
}

#' @param evidence A list like `count_evidence()`'s, whose entries may be vectors over blocks.
#' @noRd
warn_if_counts <- function(evidence) {
  # Genotypes and indicators stop at 2.
  if (all(evidence$whole) && max(evidence$largest) > 2) {
    warn(
      "counts", "The data look like raw counts, but the model is for data on a log scale.",
      sprintf("The values are whole numbers from 0 to %s.", big(max(evidence$largest))),
      "Use limma::voom() first, or give vash() an edgeR::DGEList."
    )
  }
}
