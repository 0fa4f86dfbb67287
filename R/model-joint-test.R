# The hypothesis that several coefficients are all zero.

#' The numerator of each gene's F statistic
#'
#' @param fit A list from `read_fit()`.
#' @param coef A vector of column numbers, or `NULL` for all.
#' @param estimates A numeric matrix to test in place of the coefficients, or `NULL`.
#' @return A list of each gene's `mean_squares` and their `rank`; or `NULL` if the fit does not say
#'   how its coefficients are correlated.
#' @noRd
joint_hypothesis <- function(fit, coef = NULL, estimates = NULL) {
  genewise <- migrate_genewise(fit[["genewise"]])
  if (!is.null(genewise)) {
    genewise <- subset_genewise(genewise, columns = coef)
    if (!is.null(estimates)) genewise$mean_squares <- NULL
  }
  if (is.null(estimates)) estimates <- fit$coefficients
  exact <- length(genewise$columns) > 1 &&
    (!is.null(genewise$mean_squares) || has_own_covariances(genewise))
  if (exact && !is.null(coef)) estimates <- estimates[, coef, drop = FALSE]
  if (exact) return(exact_hypothesis(genewise, estimates))
  whitening <- whitening_matrix(fit, coef)
  if (is.null(whitening)) return(NULL)
  list(
    mean_squares = core_whitened_mean_squares(
      estimates, fit$stdev.unscaled, whitening, thread_count()
    ),
    rank = ncol(whitening)
  )
}

#' @param genewise A fit's field, with only the coefficients that are tested.
#' @param estimates A numeric matrix with the same columns.
#' @noRd
exact_hypothesis <- function(genewise, estimates) {
  tested <- independent_contrasts(genewise$contrasts, genewise$design)
  known <- genewise$mean_squares
  # The core takes the independent contrasts first.
  columns <- genewise$columns[union(tested, seq_along(genewise$columns))]
  genewise <- subset_genewise(genewise, columns = columns)
  mean_squares <- function(factors, rows) {
    own <- estimates[rows, columns, drop = FALSE]
    core_exact_mean_squares(factors, own, length(tested), thread_count())
  }
  result <- c(over_factors(genewise, mean_squares, matrix(0, nrow(estimates)), is.null(known)))
  if (!is.null(known)) result[!is.na(genewise$index)] <- known
  list(mean_squares = result, rank = length(tested))
}

#' A matrix that makes t statistics uncorrelated, if all genes share `cov.coefficients`
#'
#' It has a row for each coefficient, and a column for each independent direction among them.
#' A coefficient that is not tested, or that the design cannot estimate, has a row of zeros.
#'
#' @inheritParams joint_hypothesis
#' @noRd
whitening_matrix <- function(fit, coef = NULL) {
  count <- NCOL(fit$coefficients)
  covariance <- if (is.null(fit$cov.coefficients)) diag(count) else as.matrix(fit$cov.coefficients)
  columns <- covariance_columns(fit, covariance)
  if (anyNA(columns) || anyNA(covariance)) return(NULL)
  sd <- sqrt(diag(covariance, names = FALSE))
  kept <- sd > 0 & (is.null(coef) | columns %in% coef)
  if (!any(kept)) return(NULL)
  axes <- eigen(covariance[kept, kept] / tcrossprod(sd[kept]), symmetric = TRUE)
  independent <- axes$values > 1e-8 * axes$values[1] # As in limma.
  whitening <- matrix(0, count, sum(independent))
  whitening[columns[kept], ] <-
    axes$vectors[, independent] / rep(sqrt(axes$values[independent]), each = sum(kept))
  whitening
}

#' The coefficient that each column of a fit's `cov.coefficients` belongs to, or `NA`
#'
#' It lacks the coefficients that cannot be estimated. limma may leave it in the old order when it
#' subsets such a fit, so its names count first.
#'
#' @param fit A list of a fit's fields.
#' @param covariance A matrix: that field.
#' @noRd
covariance_columns <- function(fit, covariance = as.matrix(fit$cov.coefficients)) {
  count <- NCOL(fit$coefficients)
  names <- colnames(fit$coefficients)
  by_name <- match(colnames(covariance), names)
  if (length(by_name) > 0 && !anyNA(by_name) && !anyDuplicated(names)) return(by_name)
  columns <- if (ncol(covariance) < count) fit$pivot[seq_len(ncol(covariance))] else seq_len(count)
  if (length(columns) != ncol(covariance) || any(columns > count)) NA else columns
}

#' The fields `cov.coefficients` and `pivot` for some of the coefficients
#'
#' @param fit A list of a fit's fields.
#' @param columns A vector of positions.
#' @noRd
subset_covariance <- function(fit, columns) {
  at <- match(columns, covariance_columns(fit))
  known <- at[!is.na(at)]
  list(as.matrix(fit$cov.coefficients)[known, known, drop = FALSE], order(is.na(at)))
}
