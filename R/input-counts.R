# Counts as they come from a counting program or a container.

#' The parts of a container, with the field `counts` if it holds counts
#'
#' `counts` is a list. If the data are `prepared` it has `lib.size` and `norm.factors`. It may have
#' `factors` that stand in for the normalisation, or the genes' `lengths`: matrices like the values,
#' or with one row.
#'
#' @inheritParams read_experiment
#' @noRd
open_counts <- function(y, assay, counts, arg) {
  if (!is.null(counts)) check_flag(counts, "counts")
  if (is_s4_class(y, "SummarizedExperiment")) return(open_summarized_counts(y, assay, counts, arg))
  if (is_count_list(y) && !isFALSE(counts)) {
    lengths <- if (identical(y$countsFromAbundance, "no")) y$length
    raw <- list(prepared = FALSE, lengths = lengths)
    return(list(values = y$counts, genes = y$annotation, counts = raw))
  }
  if (!isTRUE(counts)) {
    parts <- open_container(y, assay, arg)
    if (isFALSE(counts) && !is.null(parts$counts)) {
      abort("argument", "`counts` cannot be FALSE for a DGEList.")
    }
    return(parts)
  }
  is_table <- is.null(assay) &&
    (is_frame(y) || is.matrix(y) && any(is_annotation_name(colnames(y))))
  parts <- if (is_table) open_count_table(y, arg) else open_container(y, assay, arg)
  if (is.null(parts$counts)) parts$counts <- list(prepared = FALSE)
  parts
}

#' Whether any object `x` is the list of `tximport::tximport()` or `Rsubread::featureCounts()`
#' @noRd
is_count_list <- function(x) is.list(x) && !is.object(x) && length(dim(x[["counts"]])) == 2

#' Which of some column `names` are those that counting programs give to their annotation
#' @noRd
is_annotation_name <- function(names) {
  pattern <- "^(chr|chromosome|start|end|strand|width|(gene|effective)?.?length|(gene|entrez).?id)$"
  grepl(pattern, names, ignore.case = TRUE)
}

#' A table of counts, in which any column of text or of positions is annotation
#'
#' @inheritParams open_table
#' @noRd
open_count_table <- function(table, arg) {
  table <- plain_table(table)
  text <- !vapply(table, holds_numbers, NA)
  for (j in which(text & !is_annotation_name(names(table)))) {
    if (are_measurements(table[[j]])) refuse_text(table[[j]], names(table)[j], arg)
  }
  annotation <- text | is_annotation_name(names(table))
  # Identifiers may be numbers. write.csv() leaves its row names under the name X.
  numbered <- grepl("^(X|(gene|entrez|feature)?.?id|gene|entrez)$", names(table)[1], TRUE) &&
    !text[1] && !anyDuplicated(table[[1]])
  annotation[1] <- annotation[1] || numbered
  genes <- table[annotation]
  if (numbered) genes[[1]] <- sprintf("%.0f", genes[[1]])
  # Row numbers are no identifiers, if there is text.
  if (numbered && names(genes)[1] == "X" && any(text)) genes <- genes[-1]
  set_aside <- names(table)[annotation & !text]
  list(
    values = table[!annotation], genes = genes, id_column = if (text[1]) names(table)[1],
    set_aside = if (length(set_aside) > 0) {
      sprintf("The columns %s are annotation, not samples.", first_few(set_aside, 6))
    }
  )
}

#' A `SummarizedExperiment`, with any normalisation that DESeq2, scran or tximeta has left in it
#'
#' @inheritParams read_experiment
#' @noRd
open_summarized_counts <- function(y, assay, counts, arg) {
  check_installed("SummarizedExperiment", "read a SummarizedExperiment")
  names <- SummarizedExperiment::assayNames(y)
  if (is.null(assay) && isTRUE(counts) && "counts" %in% names) assay <- "counts"
  parts <- open_summarized(y, assay, arg)
  if (is.null(counts)) {
    counts <- "counts" %in% setdiff(names, parts$other_assays) &&
      (is_s4_class(y, "DESeqDataSet") || look_like_counts(parts$values))
  }
  if (!counts) return(parts)
  read <- function(wanted) {
    found <- intersect(wanted, names)
    if (length(found) > 0) as.matrix(SummarizedExperiment::assay(y, found[1], withDimnames = FALSE))
  }
  factors <- read("normalizationFactors")
  if (is.null(factors) && "offset" %in% names) factors <- exp(read("offset"))
  if (is.null(factors) && !is.null(parts$samples[["sizeFactor"]])) {
    factors <- t(parts$samples$sizeFactor)
  }
  from_abundance <- !identical(S4Vectors::metadata(y)$countsFromAbundance, "no")
  lengths <- read(c("avgTxLength", if (!from_abundance) "length"))
  c(parts, list(counts = list(prepared = FALSE, factors = factors, lengths = lengths)))
}

#' Whether the first rows of a matrix, in memory or on disk, are counts or estimates of counts
#' @noRd
look_like_counts <- function(values) {
  rows <- if (is.matrix(values)) sample_rows(nrow(values)) else seq_len(min(nrow(values), 500))
  values <- c(as.matrix(values[rows, , drop = FALSE]))
  if (!is.numeric(values)) return(FALSE)
  values <- values[is.finite(values)]
  length(values) > 0 && (all(values %% 1 == 0) || min(values) >= 0 && max(values) > most_log_value)
}

#' The parts of a `DGEList`, `y`
#' @noRd
open_dge <- function(y) {
  at <- announced_order(rownames(y$samples), colnames(y), "y$samples", "sample", strict = FALSE)
  samples <- if (is.null(at)) y$samples else y$samples[at, , drop = FALSE]
  counts <- list(prepared = TRUE, lib.size = samples$lib.size, norm.factors = samples$norm.factors)
  # edgeR may hold a matrix as one row, or as a vector.
  expand <- function(x) if (is.null(dim(x))) t(rep_len(x, ncol(y))) else as.matrix(x)
  if (!is.null(y[["offset"]])) {
    offset <- expand(y$offset)
    counts$factors <- exp(offset - rowMeans(offset))
  } else if (!is.null(y[["offset.prior"]])) {
    counts$lengths <- exp(expand(y$offset.prior))
  }
  group <- droplevels(as.factor(samples$group))
  design <- y[["design"]]
  # This is the design that voom would choose.
  if (is.null(design) && nlevels(group) > 1) design <- stats::as.formula("~group", baseenv())
  list(
    values = y$counts, genes = y$genes, samples = samples, design = design, counts = counts,
    weights = if (is.null(dim(y$weights))) y$weights else as.matrix(y$weights)
  )
}

#' An experiment of counts whose matrices go with its values, less the rows that are not genes
#'
#' @param experiment A list, as `read_experiment()` builds it.
#' @noRd
with_gene_counts <- function(experiment) {
  size <- dim(experiment$values)
  for (name in intersect(c("factors", "lengths"), names(Filter(length, experiment$counts)))) {
    x <- experiment$counts[[name]]
    if (ncol(x) != size[2] || !nrow(x) %in% c(1, size[1])) {
      abort("length", "The offsets or lengths in `y` must be a matrix like its counts.")
    }
    experiment$counts[[name]] <- in_value_order(x, experiment, "y$offset")
  }
  if (experiment$counts$prepared) return(experiment)
  summaries <- c(
    paste0(rep(c("__", ""), each = 5), c(
      "no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique"
    )),
    paste0("N_", c("unmapped", "multimapping", "noFeature", "ambiguous"))
  )
  columns <- if (is.data.frame(experiment$genes)) Filter(Negate(is.numeric), experiment$genes)
  found <- lapply(c(list(experiment$ids), columns), function(x) match(x, summaries))
  found <- do.call(pmin, c(found[lengths(found) == size[1]], Inf, na.rm = TRUE))
  dropped <- is.finite(found)
  if (!any(dropped)) return(experiment)
  experiment$set_aside <- c(
    experiment$set_aside,
    paste("The rows", first_few(summaries[found[dropped]], 2), "are not genes, and were dropped.")
  )
  without <- function(x) if (NROW(x) == size[1]) x[!dropped, , drop = FALSE] else x
  by_gene <- intersect(c("values", "genes", "weights"), names(experiment))
  experiment[by_gene] <- lapply(experiment[by_gene], without)
  experiment$counts[-1] <- lapply(experiment$counts[-1], without)
  experiment$ids <- experiment$ids[!dropped]
  experiment
}
