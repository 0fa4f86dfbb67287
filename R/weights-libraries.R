# What counts need before voom: checks, a filter, and the size of each library.

#' An experiment of counts with the genes that are `kept`, and the libraries that `voom` needs
#'
#' @param experiment A list from `with_blocks()`.
#' @param design A numeric matrix with independent columns.
#' @noRd
with_libraries <- function(experiment, design) {
  counts <- experiment$counts
  if (!is.null(experiment$normalize)) counts$factors <- NULL
  # Offsets that differ by gene act as lengths do, and have any lengths in them already.
  by_gene <- NROW(counts$factors) > 1
  lengths <- if (by_gene) counts$factors else if (NROW(counts$lengths) > 1) counts$lengths
  experiment$voom <- c(list(design = design), if (!is.null(lengths)) list(lengths = lengths))
  totals <- checked_totals(experiment)
  sizes <- if (is.null(counts$lib.size)) totals$samples else counts$lib.size * counts$norm.factors
  refuse_unusable_sizes(sizes, "library size", experiment)

  kept <- if (is.list(experiment$filter)) {
    expressed_genes(experiment, design, sizes, totals$genes)
  } else {
    rep_len(c(experiment$filter, if (is.null(experiment$filter)) TRUE), length(totals$genes))
  }
  refuse_all_filtered(kept)
  experiment$kept <- kept <- with_usable_lengths(kept, totals$lengths, experiment)
  reads <- if (all(kept)) totals$samples else kept_totals(experiment)
  table <- sample_columns(experiment, kept & totals$genes > 0, lengths, totals$lengths)

  if (!is.null(experiment$normalize) || is.null(counts$lib.size)) {
    sizes <- if (is.null(counts$lib.size) || !all(kept)) reads else counts$lib.size
  }
  if (identical(experiment$normalize, "TMM")) sizes <- sizes * tmm_factors(table, sizes)
  experiment$lib.size <- sizes
  if (NROW(counts$lengths) == 1) sizes <- sizes * c(counts$lengths) / exp(mean(log(counts$lengths)))
  if (!is.null(counts$factors)) {
    # Factors give only relative library sizes, whatever their own scale.
    own <- if (by_gene) rep(1, length(sizes)) else c(counts$factors)
    refuse_unusable_sizes(own, "`sizeFactor` or offset", experiment)
    sizes <- own * exp(mean(log(sizes) - log(own)))
  }
  experiment$voom$library_sizes <- sizes
  experiment$voom$shallow <- shallow_samples(table, reads, sizes, totals$genes[table$kept])
  report_preparation(experiment)
  experiment
}

#' Refuse library sizes or factors that are not positive numbers
#'
#' @param sizes A numeric vector with a value for each sample.
#' @param what A string: what they are.
#' @inheritParams with_libraries
#' @noRd
refuse_unusable_sizes <- function(sizes, what, experiment) {
  bad <- !is.finite(sizes) | sizes <= 0
  if (!any(bad)) return(invisible())
  abort(
    "value", sprintf("The %s of %s is zero, negative or missing.", what, name_samples(bad, experiment)),
    remedy = "Correct it, or set `normalize = \"TMM\"` to normalise the counts afresh."
  )
}

#' The samples of an `experiment` that a logical vector picks, as text such as `sample "S4"`
#' @noRd
name_samples <- function(picked, experiment) {
  names <- gene_labels(colnames(experiment$values), length(picked))[picked]
  paste(if (length(names) == 1) "sample" else "samples", first_few(names))
}

#' The genes that are `kept`, less those with a length or offset that is zero or missing
#'
#' @param kept A logical vector.
#' @param typical A numeric vector: each gene's mean length, `NA` if one is unusable. Or `NULL`.
#' @inheritParams with_libraries
#' @noRd
with_usable_lengths <- function(kept, typical, experiment) {
  lost <- if (!is.null(typical)) kept & is.na(typical)
  if (!any(lost)) return(kept)
  genes <- first_few(gene_labels(experiment$ids, length(kept))[lost])
  if (sum(lost) > sum(kept) / 2) {
    abort(
      "value", "Most genes have a length or offset that is zero, negative or missing.",
      sprintf("They are %s.", genes), "Look for a sample that has none, and leave it out."
    )
  }
  warn(
    "length",
    sprintf("A length or offset is zero or missing in %s, which get NA.", count_of(sum(lost), "gene")),
    sprintf("They are %s.", genes), "To test such a gene, give it a positive length in every sample."
  )
  kept & !lost
}

#' The totals of the `samples` and the `genes`, and any mean `lengths`; or an error for non-counts
#'
#' @inheritParams with_libraries
#' @noRd
checked_totals <- function(experiment) {
  parts <- over_blocks(replace(experiment, "weights", NULL), "Reading the counts", count_facts)
  field <- function(name) lapply(parts, `[[`, name)
  totals <- Reduce(`+`, field("samples"))
  refuse_values(
    !is.finite(totals), "y", "missing or infinite in any sample, since it holds counts",
    colnames(experiment$values),
    "Use 0 for no reads. For intensities, take log2() and leave out `counts`."
  )
  range <- range(unlist(field("range")))
  sampled <- do.call(rbind, field("sampled"))
  # Nearly every log is fractional, and so is an estimate of salmon's. But those are far larger.
  logged <- is.null(experiment$counts$lib.size) && range[2] <= most_log_value &&
    mean(sampled != trunc(sampled)) > 0.25
  if (range[1] < 0 || logged) {
    abort(
      "counts", if (range[1] < 0) "Some counts are negative." else "The counts look like logs.",
      sprintf("They run from %.3g to %.3g.", range[1], range[2]),
      "Give the raw counts. For values that are logs already, use `counts = FALSE`."
    )
  }
  refuse_empty_samples(totals, "", experiment)
  if (all(abs(totals / 1e6 - 1) < 1e-3)) {
    warn(
      "counts", "Every sample sums to a million, so these are CPM or TPM, and not counts.",
      remedy = "Give the raw counts: their sizes say how precise each value is."
    )
  } else if (!can_be_counts(sampled)) {
    warn(
      "counts", "The data look like raw intensities, and are too large to be counts of reads.",
      remedy = paste(intensity_remedy, "Leave out `counts`.")
    )
  }
  list(
    samples = totals, genes = bind_genes(parts, "genes", experiment),
    lengths = if (!is.null(experiment$voom$lengths)) bind_genes(parts, "lengths", experiment)
  )
}

#' The totals and `range` of a list from `read_block()`, its `sampled` rows, and any mean `lengths`
#' @noRd
count_facts <- function(block) {
  c(core_count_totals(block$values, thread_count()), list(
    sampled = sampled_values(block),
    lengths = if (!is.null(block$lengths)) core_geometric_means(block$lengths, thread_count())
  ))
}

#' Each sample's reads in the genes of an experiment that are `kept`
#' @noRd
kept_totals <- function(experiment) {
  totals <- Reduce(`+`, over_blocks(experiment, "Adding up the reads", block_totals))
  refuse_empty_samples(totals, " in the genes that pass the filter", experiment)
  totals
}

block_totals <- function(block) core_kept_totals(block$values, block$kept, thread_count())

#' @param totals A numeric vector: each sample's reads.
#' @param where A string: the genes that they are in.
#' @inheritParams with_libraries
#' @noRd
refuse_empty_samples <- function(totals, where, experiment) {
  if (all(totals > 0)) return(invisible())
  abort(
    "value", sprintf("There are no reads%s for %s.", where, name_samples(totals == 0, experiment)),
    remedy = "Leave such a sample out."
  )
}

#' Say what was done to the counts of an experiment, unless they were used as they came
#' @noRd
report_preparation <- function(experiment) {
  counts <- experiment$counts
  kept <- experiment$kept
  shallow <- !is.na(experiment$voom$shallow$log_shares)
  as_given <- !is.null(counts$lib.size) && is.null(c(experiment$filter, experiment$normalize))
  method <- if (is.null(experiment$normalize)) "own" else experiment$normalize
  lines <- c(
    if (!as_given) {
      sprintf(
        "Counts: %s %s of %s%s.\nThey were normalised by %s%s, and weighted by voom.",
        if (is.list(experiment$filter)) "the rule of filterByExpr() kept" else "`filter` kept",
        big(sum(kept)), count_of(length(kept), "gene"),
        if (all(kept)) "" else ", and the others get NA",
        switch(method, own = "their own size factors or offsets", none = "their totals", "TMM"),
        if (NROW(counts$lengths) > 1) " and their transcript lengths" else ""
      )
    },
    if (any(shallow)) {
      sprintf(
        "With very few reads, the log counts of %s are biased, and were corrected for that.",
        name_samples(shallow, experiment)
      )
    },
    experiment$notes
  )
  if (length(lines) > 0) inform("counts", paste(lines, collapse = "\n"))
}
