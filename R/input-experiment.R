# The first step of every analysis of expression data: from any container to an experiment.

#' Read expression data, without loading values that are on disk
#'
#' @param y Expression data in any container that [vash.matrix()] lists, or an experiment.
#' @param assay A string, a number or `NULL`.
#' @param counts,data,filter,normalize The arguments of `vash.matrix()`.
#' @param arg A string: what the user calls `y`.
#' @return A list of `values`, a matrix in memory or on disk; the genes' `ids`; and the checked
#'   `filter` and `normalize`. Where the container has them, there are also the data frames `genes`
#'   and `samples`, `weights` as from `weight_matrix()`, a `design`, `average` intensities, the
#'   names of `other_assays`, and `notes` on how it was read. For counts, `counts` is a list from
#'   `stored_normalisation()`, with a `DGEList`'s `lib.size` and `norm.factors`.
#' @noRd
read_experiment <- function(y, assay = NULL, counts = NULL, data = NULL, filter = NULL,
                            normalize = NULL, arg = "y") {
  if (inherits(y, "vash_experiment")) return(y)
  if (!is.null(counts)) check_flag(counts, "counts")
  parts <- open_container(y, assay, counts, data, arg)
  prepared <- !is.null(parts$counts)
  if (prepared && isFALSE(counts)) abort("argument", "`counts` cannot be FALSE for a DGEList.")
  experiment <- parts[!names(parts) %in% c("assays", "raw", "from_abundance", "divided")]
  if (!prepared && (isTRUE(counts) || isTRUE(parts$raw))) {
    experiment$counts <- stored_normalisation(parts)
  }
  experiment$other_assays <- names(parts$assays)
  if (is.null(parts$weights)) experiment$weights <- parts$assays[["weights"]]
  experiment$values <- numeric_values(experiment$values, arg)
  experiment$genes <- if (NCOL(experiment$genes) > 0) plain_annotation(experiment$genes)
  if (is.data.frame(experiment$genes) && is.character(attr(experiment$genes, "row.names"))) {
    at <- announced_order(
      rownames(experiment$genes), rownames(experiment$values), "y$genes", "gene", strict = FALSE
    )
    if (!is.null(at)) experiment$genes <- experiment$genes[at, , drop = FALSE]
  }
  experiment$ids <- gene_ids(rownames(experiment$values), experiment$genes)
  experiment$weights <- weight_matrix(experiment$weights, experiment, "y$weights")
  experiment$filter <- check_filter(filter, experiment)
  experiment$normalize <- check_normalize(normalize, experiment)
  if (!is.null(experiment$counts)) {
    experiment <- with_ordered_offsets(experiment)
    if (!prepared || !is.null(c(filter, normalize))) experiment <- without_summary_rows(experiment)
    if (!isTRUE(parts$divided)) report_overdispersion(experiment$genes)
  } else if (!is.null(experiment$notes)) {
    inform("annotation", experiment$notes)
  }
  # edgeR fills in a constant `group`, which must not hide the user's own variable of that name.
  if (length(unique(experiment$samples[["group"]])) == 1) experiment$samples$group <- NULL
  structure(experiment, class = "vash_experiment")
}
