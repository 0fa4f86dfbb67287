no_columns <- matrix(0, 0, 0)

#' Apply a fitted prior to the genes
#'
#' @param variances A list from `observed_variances()`.
#' @param prior A list from `fit_variance_prior()`, or a result that has its fields.
#' @param wanted A character vector of results: `variance`, `total_df` and `critical_t` (a value a
#'   gene); `t` and `p_value` (a column a coefficient); `f` and `f_p_value`; and `weight`, `shape`
#'   and `rate` (a column a posterior component).
#' @param estimates A numeric matrix, genes by coefficients.
#' @param unscaled A numeric matrix of standard errors over the gene's standard deviation, with a
#'   row a gene or one row.
#' @param whitening A numeric matrix from `whitening_matrix()`, for the F-test.
#' @param lfc A number: the threshold of the test.
#' @param level A number: the coverage of `critical_t` and `total_df`.
#' @return A list of what is `wanted`, with `loglik`, `nobs` and `zeros`.
#' @noRd
moderate <- function(variances, prior, wanted, estimates = no_columns, unscaled = no_columns,
                     whitening = no_columns, lfc = 0, level = 0.95) {
  if (!is.null(prior$prior.trend)) variances$trend <- prior$prior.trend$factor
  cells <- length(variances$sd) * as.double(length(prior$fitted.g$pi))
  if ("weight" %in% wanted && cells > 4e8) {
    abort(
      "limit", "The posterior matrices must have at most 400 million entries.",
      sprintf("Genes times components is %s.", big(cells)),
      "Work in shards with vash_summarise(), or use a prior with fewer components."
    )
  }
  core_moderate(
    variances, prior$fitted.g, wanted, estimates, unscaled, whitening, lfc, signif(1 - level, 15),
    prior$fit$floor, thread_count()
  )
}

#' Replace the summary's log-likelihood with the exact sum over genes, and report zero variances
#'
#' @param prior A list from `fit_variance_prior()`.
#' @param moderated A list from `moderate()`.
#' @noRd
with_gene_totals <- function(prior, moderated) {
  report_zero_variances(moderated$zeros, prior$fit$ties)
  totals <- c("loglik", "nobs", "zeros")
  prior$fit[totals] <- moderated[totals]
  prior
}

#' A matrix that turns a gene's t statistics into uncorrelated ones, for the F-test
#'
#' It has a row for each coefficient, and a column for each independent direction among them.
#' A coefficient that the design cannot estimate has a row of zeros.
#'
#' @param fit An `MArrayLM`.
#' @param tested A vector of column numbers. The others have rows of zeros too.
#' @noRd
whitening_matrix <- function(fit, tested = seq_len(count)) {
  count <- NCOL(fit$coefficients)
  covariance <- if (is.null(fit$cov.coefficients)) diag(count) else as.matrix(fit$cov.coefficients)
  columns <- if (ncol(covariance) < count) fit$pivot[seq_len(ncol(covariance))] else seq_len(count)
  if (length(columns) != ncol(covariance) || any(columns > count) || anyNA(covariance)) {
    return(no_columns)
  }
  sd <- sqrt(diag(covariance, names = FALSE))
  kept <- sd > 0 & columns %in% tested
  if (!any(kept)) return(no_columns)
  axes <- eigen(covariance[kept, kept] / tcrossprod(sd[kept]), symmetric = TRUE)
  independent <- axes$values > 1e-8 * axes$values[1]
  whitening <- matrix(0, count, sum(independent))
  whitening[columns[kept], ] <-
    axes$vectors[, independent] / rep(sqrt(axes$values[independent]), each = sum(kept))
  whitening
}
