# What counts need before voom: checks, a filter, and the size of each library.

# TMM leaves some 50 copies of what it is given, so edgeR gets about this many values at once.
values_per_call <- 8e4

#' `lapply()` of a function `f` over a list of `runs`, freeing the copies that each run leaves
#'
#' R would let them pile up to about the size of the data. Collecting only the newest is quick.
#' @noRd
over_runs <- function(runs, f) {
  lapply(runs, function(run) {
    if (length(runs) > 20) on.exit(gc(full = FALSE))
    f(run)
  })
}

#' An experiment of counts with the genes that are `kept`, and the `log_libraries` that voom needs
#'
#' @param experiment A list from `with_blocks()`.
#' @param design A numeric matrix with independent columns.
#' @noRd
with_libraries <- function(experiment, design) {
  counts <- experiment$counts
  totals <- checked_totals(experiment)
  if (!counts$prepared) {
    check_installed("edgeR", "filter and normalise raw counts")
    parts <- over_blocks(experiment, "Filtering the genes", filter_counts, design, totals)
    experiment$kept <- bind_genes(parts, "kept", experiment)
    totals <- Reduce(`+`, lapply(parts, `[[`, "totals"))
    refuse_all_filtered(totals, experiment)
    counts[c("lib.size", "norm.factors")] <- list(totals, 1)
  }
  given <- list(t(counts$lib.size * counts$norm.factors), counts$factors, counts$lengths)
  lapply(Filter(length, given), refuse_unusable_sizes, experiment)
  if (!counts$prepared) {
    if (is.null(counts$factors)) counts$norm.factors <- tmm_factors(experiment, totals)
    report_preparation(experiment)
  }
  sizes <- counts$lib.size * counts$norm.factors
  libraries <- t(sizes)
  if (!is.null(counts$lengths)) libraries <- t(t(relative_to_row(counts$lengths)) * sizes)
  # Factors give only each gene's relative library sizes, whatever their own scale.
  if (!is.null(counts$factors)) libraries <- relative_to_row(counts$factors) * exp(mean(log(sizes)))
  experiment$counts <- counts
  experiment$voom <- list(log_libraries = log2((libraries + 1) / 1e6), design = design)
  experiment
}

#' Refuse library sizes, offsets or lengths that are not positive numbers for every kept gene
#'
#' @param sizes A numeric matrix like the counts, or with one row.
#' @inheritParams with_libraries
#' @noRd
refuse_unusable_sizes <- function(sizes, experiment) {
  sizes <- take_rows(sizes, if (nrow(sizes) > 1) experiment$kept)
  refuse_values(
    colSums(!is.finite(sizes) | sizes <= 0) > 0, "y",
    "given a library size, offset or length that is zero or missing", colnames(experiment$values)
  )
}

#' A positive matrix over the geometric mean of each row
#' @noRd
relative_to_row <- function(x) x / exp(rowMeans(log(x)))

#' The samples' total counts, or an error if the values are not counts
#'
#' @inheritParams with_libraries
#' @noRd
checked_totals <- function(experiment) {
  parts <- over_blocks(replace(experiment, "weights", NULL), "Reading the counts", count_facts)
  field <- function(name) lapply(parts, `[[`, name)
  totals <- Reduce(`+`, field("totals"))
  samples <- colnames(experiment$values)
  refuse_values(
    !is.finite(totals), "y", "missing or infinite in any sample, since it holds counts", samples,
    "Use 0 for no reads. For log values, use `counts = FALSE`."
  )
  range <- range(unlist(field("range")))
  sampled <- do.call(rbind, field("sampled"))
  # Nearly every log is fractional, and so is an estimate of salmon's. But those are far larger.
  logged <- !experiment$counts$prepared && range[2] <= most_log_value &&
    mean(sampled %% 1 != 0) > 0.25
  if (range[1] < 0 || logged) {
    abort(
      "counts", if (range[1] < 0) "Some counts are negative." else "The counts look like logs.",
      sprintf("They run from %.3g to %.3g.", range[1], range[2]),
      "Give the raw counts. For values that are logs already, use `counts = FALSE`."
    )
  }
  refuse_values(totals == 0, "y", "without any reads in a sample", samples, "Leave that one out.")
  if (all(abs(totals / 1e6 - 1) < 1e-3)) {
    warn(
      "counts", "Every sample sums to a million, so these are CPM or TPM, and not counts.",
      remedy = "Give the raw counts: their sizes say how precise each value is."
    )
  }
  totals
}

#' The column `totals`, the `range` and the `sampled` rows of a list from `read_block()`
#' @noRd
count_facts <- function(block) {
  values <- block$values
  list(
    totals = unname(colSums(values)), range = c(min(values), max(values)),
    sampled = values[block$sampled, , drop = FALSE]
  )
}

#' Which genes of a block `edgeR::filterByExpr()` keeps, and the `totals` of those
#'
#' @param block A list from `read_block()`.
#' @param design A numeric matrix.
#' @param totals A numeric vector: the samples' totals over all genes.
#' @noRd
filter_counts <- function(block, design, totals) {
  runs <- runs_of(seq_along(block$rows), ceiling(values_per_call / length(totals)))
  parts <- over_runs(runs, function(rows) {
    counts <- unname(block$values[rows, , drop = FALSE])
    kept <- edgeR::filterByExpr(counts, design, lib.size = totals)
    list(kept = kept, totals = colSums(counts[kept, , drop = FALSE]))
  })
  list(
    kept = unlist(lapply(parts, `[[`, "kept")), totals = Reduce(`+`, lapply(parts, `[[`, "totals"))
  )
}

#' @param totals A numeric vector: each sample's reads in the genes that were kept.
#' @inheritParams with_libraries
#' @noRd
refuse_all_filtered <- function(totals, experiment) {
  if (!any(experiment$kept)) {
    abort(
      "counts", "No gene has enough reads to pass edgeR::filterByExpr().",
      remedy = "To choose the genes yourself, give an edgeR::DGEList, which is used as it is."
    )
  }
  refuse_values(
    totals == 0, "y", "without reads in the expressed genes of a sample",
    colnames(experiment$values), "Leave that one out."
  )
}

#' edgeR's TMM factors of the genes that are kept
#'
#' Each sample is compared only with a reference, so a few can be read at a time. The reference is
#' edgeR's: the sample whose upper quartile is nearest to their mean.
#'
#' @inheritParams refuse_all_filtered
#' @noRd
tmm_factors <- function(experiment, totals) {
  kept <- which(experiment$kept)
  lengths <- experiment$counts$lengths
  if (!is.null(lengths)) lengths <- relative_to_row(lengths[kept, , drop = FALSE])
  read <- function(columns) {
    counts <- unname(as.matrix(experiment$values[kept, columns, drop = FALSE]))
    if (is.null(lengths)) counts else counts / lengths[, columns]
  }
  most <- values_per_call
  if (is_delayed(experiment$values)) most <- DelayedArray::getAutoBlockSize() / 8
  runs <- runs_of(seq_along(totals), ceiling(most / length(kept)))
  if (length(runs) == 1) return(edgeR::calcNormFactors(read(runs[[1]]), totals))

  summaries <- do.call(cbind, over_runs(runs, function(columns) {
    apply(read(columns), 2, function(x) c(stats::quantile(x, 0.75), sum(sqrt(x))))
  }))
  quartiles <- summaries[1, ] / totals
  # If most quartiles are zero, the sample with the most evenly spread reads serves.
  reference <- if (stats::median(quartiles) > 0) {
    which.min(abs(quartiles - mean(quartiles)))
  } else {
    which.max(summaries[2, ])
  }
  own <- read(reference)
  factors <- unlist(over_runs(runs, function(columns) {
    both <- cbind(own, read(columns))
    found <- edgeR::calcNormFactors(both, totals[c(reference, columns)], refColumn = 1)
    found[-1] / found[1]
  }))
  factors / exp(mean(log(factors)))
}

#' Say what was done to the raw counts of an experiment
#' @noRd
report_preparation <- function(experiment) {
  counts <- experiment$counts
  inform("counts", paste(c(
    sprintf(
      "Counts: edgeR::filterByExpr() kept %s of %s%s.",
      big(sum(experiment$kept)), count_of(length(experiment$kept), "gene"),
      if (all(experiment$kept)) "" else ", and the others get NA"
    ),
    sprintf(
      "They were normalised by %s, and weighted by voom.",
      if (!is.null(counts$factors)) "their own size factors or offsets"
      else if (!is.null(counts$lengths)) "TMM and their transcript lengths" else "TMM"
    ),
    experiment$set_aside
  ), collapse = "\n"))
}
