# The stage between the experiment and its linear model: the precision of each value.

#' An experiment with its final weights, after voom if it holds counts
#'
#' @param experiment A list from `read_experiment()`.
#' @param weights The argument of `vash.matrix()`.
#' @param design A numeric matrix.
#' @noRd
with_weights <- function(experiment, weights, design) {
  size <- dim(experiment$values)
  if (!is.null(weights)) {
    experiment$weights <- weight_matrix(weights, experiment, "weights")
    if (!is_delayed(weights)) check_weight_values(experiment$weights)
  }
  if (is.null(experiment$counts)) return(experiment)
  given <- if (!is.null(weights)) limma::asMatrixWeights(as.matrix(experiment$weights), size)
  voomed <- read_experiment(limma::voom(experiment$counts, design, weights = given))
  if (!is.null(given)) voomed$weights <- voomed$weights * c(given)
  voomed
}

#' Weights as a matrix like the values, or as one row for the samples, or one column for the genes
#'
#' @param weights A numeric vector or matrix, a `DelayedMatrix`, or `NULL`.
#' @param experiment A list from `read_experiment()`.
#' @param arg A string: what the user calls them.
#' @noRd
weight_matrix <- function(weights, experiment, arg) {
  if (is.null(weights)) return(NULL)
  size <- dim(experiment$values)
  weights <- plain_numbers(if (is.data.frame(weights)) plain_table(weights) else weights)
  # limma marks a matrix whose rows are all the same sample weights. An edit leaves the mark.
  marked <- isTRUE(attr(weights, "arrayweights"))
  if (marked && identical(c(weights), rep(unname(weights[1, ]), each = nrow(weights)))) {
    weights <- weights[1, , drop = FALSE]
  }
  if (length(dim(weights)) < 2) {
    # As in limma, a vector that could be either has one weight for each gene, unless its names say.
    names_samples <- size[1] == size[2] && any(names(weights) %in% colnames(experiment$values))
    by_gene <- length(weights) == size[1] && !names_samples
    weights <- if (by_gene) as.matrix(weights) else t(in_sample_order(c(weights), experiment, arg))
  }
  if (all(dim(weights) == c(size[2], 1)) || all(dim(weights) == c(1, size[1]))) {
    if (size[1] != size[2]) weights <- t(weights)
  }
  if (length(dim(weights)) != 2 || !all(dim(weights) == 1 | dim(weights) == size)) {
    abort(
      "length",
      "`weights` must have one value for each sample or each gene, or be a matrix like `y`.",
      sprintf("It has %s values, and `y` is %d by %d.", big(prod(dim(weights))), size[1], size[2])
    )
  }
  if (!is_delayed(weights)) weights <- as.matrix(weights)
  if (!is_delayed(weights) && !is.numeric(weights)) abort("type", "`weights` must be numbers.")
  in_value_order(weights, experiment, arg)
}

#' @param weights A numeric matrix. Missing weights mark missing values, and are allowed.
#' @noRd
check_weight_values <- function(weights) {
  # Valid input costs no temporary matrix.
  if (min(weights, 0, na.rm = TRUE) < 0 || max(weights, 0, na.rm = TRUE) == Inf) {
    refuse_values(weights < 0 | weights == Inf, "weights", "negative or infinite")
  }
}

#' A matrix that goes with the values, with its rows and columns in their order
#'
#' A container's own matrices keep their old names when its values are renamed. So for those, names
#' that match only in part are ignored.
#'
#' @param x A matrix, in memory or on disk. One row serves all genes, and one column all samples.
#' @inheritParams weight_matrix
#' @noRd
in_value_order <- function(x, experiment, arg) {
  strict <- !startsWith(arg, "y$")
  ids <- if (identical(rownames(x), rownames(experiment$values))) rownames(x) else experiment$ids
  rows <- if (nrow(x) > 1) announced_order(rownames(x), ids, arg, "gene", strict = strict)
  columns <- if (ncol(x) > 1) {
    announced_order(colnames(x), colnames(experiment$values), arg, "sample", strict = strict)
  }
  if (!is.null(rows)) x <- x[rows, , drop = FALSE]
  if (is.null(columns)) x else x[, columns, drop = FALSE]
}
