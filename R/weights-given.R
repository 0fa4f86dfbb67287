# The stage between the experiment and its linear model: the precision of each value.

#' An experiment with its final weights
#'
#' As in Liu et al. (2015), voom's curve and the sample weights are each found twice, alternately.
#'
#' @param experiment A list from `with_blocks()`.
#' @param design A numeric matrix with independent columns.
#' @param groups A factor from `variance_groups()`, or `NULL`.
#' @return The experiment, with any of `kept`, `voom` and `sample_weights` for `as_block()`, and the
#'   `record` of fields that the fit will keep.
#' @noRd
with_weights <- function(experiment, design, groups = NULL) {
  has_counts <- !is.null(experiment$counts)
  experiment <- if (has_counts) {
    with_voom_curve(with_libraries(experiment, design))
  } else {
    with_sample_levels(experiment)
  }
  if (is.null(groups)) return(experiment)
  # A thousand genes give a start, and are enough for the weights that shape voom's curve.
  genes <- genes_by_level(experiment)
  weights <- estimate_sample_weights(experiment, design, groups, genes, rep(1, length(groups)), 1e3)
  if (has_counts) {
    experiment$voom$first_sample_weights <- t(weights)
    experiment <- with_voom_curve(experiment)
  }
  weights <- estimate_sample_weights(experiment, design, groups, genes, weights)
  experiment$record$sample.weights <- stats::setNames(weights, colnames(experiment$values))
  # Genes that share all their weights can share a factorisation.
  if (has_counts || NROW(experiment$weights) > 1) {
    experiment$sample_weights <- t(weights)
  } else {
    experiment$weights <- t(weights * known_sample_weights(experiment))
  }
  experiment
}

#' An experiment of log values with the genes that are `kept`, and the `levels` to subtract
#' @noRd
with_sample_levels <- function(experiment) {
  if (!is.null(experiment$filter)) refuse_all_filtered(experiment$filter)
  experiment$kept <- experiment$filter
  if (identical(experiment$normalize, "median")) experiment$levels <- median_levels(experiment)
  experiment
}

#' An experiment with the `weights` argument of `vash.matrix()` in place of its own
#' @noRd
with_given_weights <- function(experiment, weights) {
  if (is.null(weights)) return(experiment)
  experiment$weights <- weight_matrix(weights, experiment, "weights")
  if (!is_delayed(weights)) check_weight_values(experiment$weights)
  experiment
}

#' An experiment's weight for each sample, if all genes share them; or else ones
#' @noRd
known_sample_weights <- function(experiment) {
  weights <- if (NROW(experiment$weights) == 1) as.matrix(experiment$weights) else 1
  weights <- rep_len(weights, ncol(experiment$values))
  replace(weights, !(is.finite(weights) & weights > 0), 0)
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
  weights <- if (length(dim(weights)) < 2) {
    vector_weights(weights, experiment, arg)
  } else {
    without_repeated_rows(weights)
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

#' A vector of weights as one column for the genes, or as one row for the samples
#'
#' As in limma, a vector that could be either is for the genes, unless its names say otherwise.
#'
#' @inheritParams weight_matrix
#' @noRd
vector_weights <- function(weights, experiment, arg) {
  size <- dim(experiment$values)
  names_samples <- size[1] == size[2] && any(names(weights) %in% colnames(experiment$values))
  if (length(weights) == size[1] && !names_samples) return(as.matrix(weights))
  t(in_sample_order(c(weights), experiment, arg))
}

#' The first row of a matrix that limma has marked as sample weights. An edit leaves the mark.
#' @noRd
without_repeated_rows <- function(weights) {
  alike <- isTRUE(attr(weights, "arrayweights")) &&
    identical(c(weights), rep(unname(weights[1, ]), each = nrow(weights)))
  if (alike) weights[1, , drop = FALSE] else weights
}
