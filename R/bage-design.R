# A design and its hypothesis: what is tested, and which samples may be permuted.

#' Split a design into what the hypothesis leaves free and what it tests
#'
#' @param design A numeric matrix, samples by coefficients.
#' @param contrast A matrix from `tested_contrasts()`.
#' @return A list. The columns of `free` span the null model, and those of `tested` complete it.
#' @noRd
split_design <- function(design, contrast) {
  factors <- qr(contrast)
  tested <- seq_len(factors$rank)
  independent <- contrast[, factors$pivot[tested], drop = FALSE]
  along <- function(directions) {
    directions[abs(directions) < 1e-13 * max(abs(directions), 0)] <- 0
    columns <- design %*% directions
    replace(columns, abs(columns) < 1e-13 * abs(design) %*% abs(directions), 0)
  }
  dual <- t(qr.solve(independent, diag(ncol(design))))
  free <- if (all(colSums(independent != 0) == 1)) {
    design[, rowSums(independent != 0) == 0, drop = FALSE]
  } else {
    along(qr.Q(factors, complete = TRUE)[, -tested, drop = FALSE])
  }
  list(free = free, tested = along(dual))
}

#' The contrasts to test, as the named columns of a matrix
#'
#' @param design A numeric matrix.
#' @param coef A vector of coefficients, a contrast matrix, or `NULL`.
#' @param contrast A numeric vector or matrix, a character vector, or `NULL`.
#' @noRd
tested_contrasts <- function(design, coef, contrast) {
  if (!is.null(coef) && !is.null(contrast)) {
    abort("argument", "Give `coef` or `contrasts`, not both.")
  }
  weighs_columns <- is.numeric(coef) && length(coef) > 1 && length(coef) == ncol(design) &&
    isTRUE(any(coef < 1))
  if (is.matrix(coef) || weighs_columns) contrast <- coef
  if (!is.null(contrast)) return(contrast_matrix(contrast, design))
  if (is.null(coef)) coef <- only_effect(ncol(design), all(design[, 1] == 1))
  coef <- unique(coef_columns(design, coef, several = TRUE))
  contrast <- diag(ncol(design))[, coef, drop = FALSE]
  colnames(contrast) <- colnames(design)[coef]
  contrast
}

#' `design_matrix()` for a list from `read_experiment()`, but a numeric grouping is refused
#' @noRd
experiment_design <- function(design, experiment) {
  # Signs stand for dye swaps. Any other vector is more likely a grouping than a design.
  if (is.numeric(design) && is.null(dim(design)) && !all(design %in% c(-1, 1))) {
    abort(
      "type", "`design` must be a matrix or a formula.", sprintf("It is %s.", describe(design)),
      "For a grouping, write `design = ~ factor(group)`."
    )
  }
  design_matrix(design, experiment)
}

#' The orthonormal directions that the hypothesis tests, or `NULL` if some cannot be estimated
#'
#' @param model A list from `split_design()`.
#' @param samples A vector that picks rows.
#' @noRd
tested_basis <- function(model, samples) {
  # qr() keeps the order of the columns, and moves only the dependent ones to the end.
  factors <- qr(cbind(model$free, model$tested)[samples, , drop = FALSE])
  tested <- which(factors$pivot[seq_len(factors$rank)] > ncol(model$free))
  if (length(tested) == ncol(model$tested)) qr.Q(factors)[, tested, drop = FALSE]
}

#' Number the distinct rows of a matrix, with 0 for a row of zeros
#'
#' @param x A numeric matrix.
#' @noRd
row_classes <- function(x) {
  class <- rep(1L, nrow(x))
  for (j in which(colSums(x != 0) > 0)) {
    key <- paste(class, round(x[, j] / max(abs(x[, j])), 10))
    class <- match(key, key)
  }
  replace(class, rowSums(x != 0) == 0, 0L)
}

#' Which samples the null hypothesis makes exchangeable
#'
#' Samples with the same row in the null model have the same mean, so they may be permuted. Where
#' that row is zero the mean is zero, and the sign may be flipped. A design is refused unless such
#' moves reach at least half of the sum of squares of every tested effect.
#'
#' @param model A list from `split_design()`.
#' @param basis A numeric matrix from `tested_basis()`, for all samples.
#' @return A list of `block` and `label` for each sample, as the core takes them; the `basis`; the
#'   number of distinct `arrangements`; and the scheme's `name`.
#' @noRd
permutation_scheme <- function(model, basis) {
  block <- row_classes(model$free)
  label <- row_classes(cbind(1, model$free, model$tested))
  same <- outer(block, block, `==`) & block > 0
  fixed <- same %*% basis / pmax(rowSums(same), 1)
  if (norm(fixed, "2")^2 > 0.5 + 1e-8) refuse_design(model$free, block)
  scheme <- if (any(block == 0)) "sign flips" else "permutations"
  if (all(block > 0) && length(unique(block)) > 1) scheme <- "permutations within blocks"
  list(
    block = block, label = label, basis = basis,
    arrangements = core_bage_arrangements(block, label), name = scheme
  )
}

#' Say why a design cannot be permuted
#'
#' @param free A numeric matrix: the null model.
#' @param block An integer vector from `row_classes()`.
#' @noRd
refuse_design <- function(free, block) {
  levels <- apply(free, 2, function(column) length(unique(round(column / max(abs(column)), 10))))
  covariates <- setdiff(colnames(free)[levels > 2], "")
  cause <- if (length(covariates) > 0) {
    named <- toString(dQuote(covariates, FALSE))
    paste("The continuous covariate", named, "gives samples their own means")
  } else if (!anyDuplicated(block)) {
    "The other terms or a continuous covariate give every sample its own mean"
  } else {
    paste(
      "The test is of an interaction, of a term beside its interaction, or of a contrast between",
      "averages of groups. So the groups have different means"
    )
  }
  abort(
    "design", "This design cannot be permuted validly.",
    paste(cause, "under the null hypothesis, and the samples are not exchangeable."),
    "Use `permute = FALSE` for the F statistics alone, or bage() on fits and then bage_table()."
  )
}
