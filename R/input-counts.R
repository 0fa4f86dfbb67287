# Counts as they come from a counting program or a container.

#' Whether any object `x` is a list like those of tximport, featureCounts or `catchSalmon()`
#' @noRd
is_count_list <- function(x) is.list(x) && !is.object(x) && length(dim(x[["counts"]])) == 2

#' The parts of such a list, `y`
#'
#' Counts are divided by any overdispersion that the ambiguity of their reads gives them, as in
#' Baldoni et al. (2024). They then vary as counts of genes do.
#' @noRd
open_count_list <- function(y) {
  parts <- list(
    values = y$counts, genes = y[["annotation"]], assays = y[names(y) != "counts"], raw = TRUE,
    from_abundance = y[["countsFromAbundance"]], divided = isTRUE(y[["divided.counts"]])
  )
  overdispersion <- if (is_frame(parts$genes)) parts$genes[["Overdispersion"]]
  if (parts$divided || all(is.na(overdispersion))) return(parts)
  overdispersion <- as_per_gene(overdispersion, "y$annotation$Overdispersion", nrow(y$counts))
  refuse_values(
    !is.finite(overdispersion) | overdispersion <= 0, "y$annotation$Overdispersion",
    "missing, zero or negative", rownames(y$counts), "Use 1 for no overdispersion."
  )
  parts$values <- y$counts / overdispersion
  parts$notes <- "Each count was divided by its `Overdispersion`."
  replace(parts, "divided", TRUE)
}

#' The parts of a `DGEList`, `y`
#' @noRd
open_dge <- function(y) {
  at <- announced_order(rownames(y$samples), colnames(y), "y$samples", "sample", strict = FALSE)
  samples <- if (is.null(at)) y$samples else y$samples[at, , drop = FALSE]
  counts <- list(lib.size = samples$lib.size, norm.factors = samples$norm.factors)
  # edgeR may hold a matrix as one row, or as a vector.
  unlogged <- function(x) {
    x <- if (length(dim(x)) < 2) t(if (length(x) == 1) rep(x, ncol(y)) else x) else as.matrix(x)
    exp(x - rowMeans(replace(x, !is.finite(x), NA), na.rm = TRUE))
  }
  if (!is.null(y[["offset"]])) {
    counts$factors <- unlogged(y$offset)
  } else if (!is.null(y[["offset.prior"]])) {
    counts$lengths <- unlogged(y$offset.prior)
  }
  group <- droplevels(as.factor(samples$group))
  design <- y[["design"]]
  # This is the design that voom would choose.
  if (is.null(design) && nlevels(group) > 1) design <- stats::as.formula("~group", baseenv())
  list(
    values = y$counts, genes = y$genes, samples = samples, design = design, counts = counts,
    weights = if (is.null(dim(y$weights))) y$weights else as.matrix(y$weights),
    divided = isTRUE(y[["divided.counts"]])
  )
}

#' The field `counts` of an experiment, or `NULL` for log values
#'
#' @param parts A list from `open_container()`.
#' @param counts The argument of `vash.matrix()`.
#' @noRd
count_record <- function(parts, counts) {
  own <- parts[["counts"]]
  if (!is.null(own) && isFALSE(counts)) abort("argument", "`counts` cannot be FALSE for a DGEList.")
  if (is.null(own) && !isTRUE(counts) && !isTRUE(parts$raw)) return(NULL)
  if (!isTRUE(parts$divided)) report_overdispersion(parts$genes)
  if (is.null(own)) stored_normalisation(parts) else own
}

#' Whether an `experiment` is a `DGEList` that is used as it came
#' @noRd
is_prepared <- function(experiment) {
  !is.null(experiment$counts$lib.size) && is.null(c(experiment$filter, experiment$normalize))
}

#' The normalisation that DESeq2, scran, tximport or a pipeline has left beside raw counts
#'
#' @param parts A list from `open_container()`.
#' @return A list of any `factors` that stand in for TMM, as a matrix like the counts or with one
#'   row; and of any `lengths`, a matrix like the counts.
#' @noRd
stored_normalisation <- function(parts) {
  assay <- function(pattern) {
    found <- parts$assays[grepl(pattern, names(parts$assays), ignore.case = TRUE)]
    # One length for all samples changes nothing.
    found <- Find(function(x) NCOL(x) > 1, found)
    if (is.null(found) || is_delayed(found)) found else as.matrix(found)
  }
  factors <- assay("^normalizationFactors$")
  if (is.null(factors) && !is.null(assay("^offset$"))) factors <- exp(assay("^offset$"))
  # Summing cells leaves NA wherever their own size factors differed.
  sizes <- parts$samples[["sizeFactor"]]
  if (is.null(factors) && is.numeric(sizes) && !anyNA(sizes)) factors <- t(sizes)
  lengths <- assay("^(avg.?tx|eff(ective)?|gene|tx|transcript)?.?lengths?$")
  scaled <- if (is.null(parts$from_abundance)) {
    !is.null(lengths) && are_scaled_abundances(parts$values, assay("^(abundance|tpm)$"), lengths)
  } else {
    !identical(parts$from_abundance, "no")
  }
  list(factors = factors, lengths = if (!scaled) lengths)
}

#' Whether counts were made from abundances, so that the lengths are out of them already
#'
#' Such counts are their abundance times a factor for the gene and one for the sample. Original
#' counts have the length as a further factor.
#'
#' @param counts,abundance,lengths Matrices of one size, in memory or on disk; or `NULL`.
#' @noRd
are_scaled_abundances <- function(counts, abundance, lengths) {
  if (!identical(dim(abundance), dim(counts)) || !identical(dim(lengths), dim(counts))) {
    return(FALSE)
  }
  logs <- lapply(list(counts, abundance, lengths), function(x) log(pmax(first_rows(x), 0)))
  usable <- is.finite(rowSums(Reduce(`+`, logs)))
  interaction_squares <- function(x) {
    x <- x[usable, , drop = FALSE]
    sum(scale(x - rowMeans(x), scale = FALSE)^2)
  }
  ratios <- logs[[1]] - logs[[2]]
  interaction_squares(ratios) < interaction_squares(ratios - logs[[3]]) / 4
}

#' Some rows of a matrix: evenly spaced ones, or the first if it is on disk
#' @noRd
first_rows <- function(values) {
  rows <- if (is_delayed(values)) seq_len(min(nrow(values), 500)) else sample_rows(nrow(values))
  as.matrix(values[rows, , drop = FALSE])
}

#' Whether the first rows of a matrix, in memory or on disk, are counts or estimates of counts
#' @noRd
look_like_counts <- function(values) {
  values <- c(first_rows(values))
  if (!is.numeric(values)) return(FALSE)
  values <- values[is.finite(values)]
  length(values) > 0 && (all(values %% 1 == 0) || min(values) >= 0 && max(values) > most_log_value)
}

#' The field `counts` of an `experiment`, with its offsets and lengths in the order of the values
#' @noRd
ordered_offsets <- function(experiment) {
  size <- dim(experiment$values)
  counts <- experiment$counts
  for (name in intersect(c("factors", "lengths"), names(Filter(length, counts)))) {
    x <- counts[[name]]
    if (ncol(x) != size[2] || !nrow(x) %in% c(1, size[1])) {
      abort(
        "length",
        "The offsets or lengths in `y` must have one value for each sample, or for each count.",
        sprintf("They are %d by %d, and the counts %d by %d.", nrow(x), ncol(x), size[1], size[2])
      )
    }
    counts[[name]] <- in_value_order(x, experiment, "y$offset")
  }
  counts
}

#' An `experiment` of counts without the rows in which htseq-count and STAR sum up the other reads
#' @noRd
without_summary_rows <- function(experiment) {
  genes <- nrow(experiment$values)
  summaries <- c(
    paste0(rep(c("__", ""), each = 5), c(
      "no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique"
    )),
    paste0("N_", c("unmapped", "multimapping", "noFeature", "ambiguous"))
  )
  columns <- if (is.data.frame(experiment$genes)) Filter(Negate(is.numeric), experiment$genes)
  columns <- c(list(experiment$ids), columns)
  rows <- lapply(columns, function(x) which(!is.na(match(x, summaries))))
  if (all(lengths(rows) == 0)) return(experiment)
  dropped <- seq_len(genes) %in% unlist(rows)
  found <- unlist(Map(function(x, at) as.character(x[at]), columns, rows))
  note <- paste("The rows", first_few(found, 2), "are not genes, and were dropped.")
  without <- function(x) if (isTRUE(nrow(x) == genes)) x[!dropped, , drop = FALSE] else x
  counts <- lapply(experiment$counts, without)
  if (!is.null(counts$lib.size)) {
    others <- colSums(as.matrix(experiment$values[dropped, , drop = FALSE]))
    counts$lib.size <- counts$lib.size - unname(others)
  }
  revise(
    experiment, values = without(experiment$values), genes = without(experiment$genes),
    weights = without(experiment$weights), counts = counts,
    filter = if (is.logical(experiment$filter)) experiment$filter[!dropped] else experiment$filter,
    reading = replace(experiment$reading, "notes", list(c(experiment$reading$notes, note)))
  )
}

#' Say that counts are taken to be divided already, if their annotation `genes` has overdispersions
#' @noRd
report_overdispersion <- function(genes) {
  if (!is_frame(genes) || all(is.na(genes[["Overdispersion"]]))) return(invisible())
  inform(
    "overdispersion", "The counts are taken to have been divided by their `Overdispersion`.",
    remedy = "If they were not, divide them first, or give vash() the list from catchSalmon()."
  )
}
