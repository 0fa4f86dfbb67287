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
    experiment$weights <- weight_matrix(weights, size)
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
#' @param size An integer vector: the numbers of genes and samples.
#' @noRd
weight_matrix <- function(weights, size) {
  if (is.null(weights)) return(NULL)
  # limma marks a matrix whose rows are all the same sample weights.
  if (isTRUE(attr(weights, "arrayweights"))) weights <- weights[1, , drop = FALSE]
  if (is.null(dim(weights)) || length(dim(weights)) == 1) {
    # As in limma, a vector that could be either has one weight for each gene.
    weights <- matrix(weights, if (length(weights) == size[1]) size[1] else 1)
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
  if (is_delayed(weights)) return(weights)
  weights <- as.matrix(weights)
  if (!is.numeric(weights)) abort("type", "`weights` must be numbers.")
  weights
}

#' @param weights A numeric matrix. Missing weights mark missing values, and are allowed.
#' @noRd
check_weight_values <- function(weights) {
  # Valid input costs no temporary matrix.
  if (min(weights, 0, na.rm = TRUE) < 0 || max(weights, 0, na.rm = TRUE) == Inf) {
    refuse_values(weights < 0 | weights == Inf, "weights", "negative or infinite")
  }
}
