# The first step of every analysis of expression data: from any container to an experiment.

#' Read expression data, without loading values that are on disk
#'
#' @param y Expression data in any container that [vash.matrix()] lists, or an experiment.
#' @param assay A string, a number or `NULL`.
#' @param counts A flag, or `NULL`: the argument of `vash.matrix()`.
#' @param arg A string: what the user calls `y`.
#' @return A list of `values`, a matrix in memory or on disk, and the genes' `ids`. Where the
#'   container has them, there are also the data frames `genes` and `samples`, `weights` as from
#'   `weight_matrix()`, a `design`, `average` intensities, `counts` as from `open_counts()`, and
#'   the names of `other_assays`.
#' @noRd
read_experiment <- function(y, assay = NULL, counts = NULL, arg = "y") {
  if (inherits(y, "vash_experiment")) return(y)
  experiment <- open_counts(y, assay, counts, arg)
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
  if (!is.null(experiment$counts)) experiment <- with_gene_counts(experiment)
  # edgeR fills in a constant `group`, which must not hide the user's own variable of that name.
  if (length(unique(experiment$samples[["group"]])) == 1) experiment$samples$group <- NULL
  structure(experiment, class = "vash_experiment")
}
