# What follows a fit whose correlations were estimated. Each gene and contrast has a t of its own.

#' Whether a fit's estimates are averages over each gene's correlation
#'
#' @param fit A limma fit, or a list of its fields.
#' @noRd
has_own_correlations <- function(fit) !is.null(fit[["block.prior"]])

#' The prior of a fit with estimated correlations, as `moderated_estimates()` takes it
#'
#' The estimates depend on the prior, so such a fit can have no other than its own.
#'
#' @inheritParams new_prior
#' @noRd
repeated_prior <- function(fit, variances, settings) {
  refuse_changed_estimates(fit)
  choices <- c("prior", "trend", "references")
  if (!identical(settings[choices], prior_settings()[choices])) {
    abort(
      "argument", "A fit with a random intercept cannot be given another prior.",
      "Its estimates and their errors depend on the prior that it has.",
      "Give `trend`, `reference` and the like to vash() with the data."
    )
  }
  saved_prior(fit, variances)
}

#' Refuse a fit with estimated correlations that one of limma's functions has changed
#'
#' @inheritParams has_own_correlations
#' @noRd
refuse_changed_estimates <- function(fit) {
  if (!has_own_correlations(fit)) return(invisible())
  if (!has_mixture(fit) || is.null(fit[["p.value"]])) {
    abort(
      "stale", "A fit with a random intercept cannot follow contrasts.fit(), eBayes() or treat().",
      "They do not know that its errors differ between subjects and within them.",
      "Give `contrasts` or `lfc` to vash() with the data."
    )
  }
  # limma's own subsetting takes `df.total`, and leaves `df.contrast` as it was.
  current <- identical(dim(fit$df.contrast), dim(fit$coefficients)) &&
    identical(colnames(fit$df.contrast), colnames(fit$coefficients)) &&
    identical(least_df(fit$df.contrast), unname(fit$df.total))
  if (!current) {
    abort(
      "stale", "`fit$df.contrast` does not belong to the genes and coefficients of this fit.",
      "It was subset or changed by something other than vash.", "Call vash() on the data again."
    )
  }
}

#' Refuse a fit with estimated correlations, for a method that brings its own variances
#'
#' @inheritParams has_own_correlations
#' @param method A string: what the user asked for.
#' @noRd
refuse_own_correlations <- function(fit, method) {
  if (!has_own_correlations(fit)) return(invisible())
  abort(
    "design", sprintf("%s cannot take a random intercept whose correlation is estimated.", method),
    "It needs one variance for each gene, and these differ between subjects and within them.",
    "Fix the correlation with `correlation`, or make the subjects a fixed term."
  )
}

#' The degrees of freedom of a test of several contrasts: the harmonic mean of their own
#'
#' The variance of a log variance is near 2 / df, so this averages the contrasts' uncertainties.
#'
#' @param df A numeric matrix, genes by contrasts.
#' @noRd
joint_df <- function(df) {
  if (ncol(df) == 1) return(c(df))
  df <- 1 / .rowMeans(1 / df, nrow(df), ncol(df), na.rm = TRUE)
  replace(df, is.na(df), NA)
}

#' Each gene's `df.total`, the least of its contrasts' in the numeric matrix `df`
#' @noRd
least_df <- function(df) {
  least <- rep(NA_real_, nrow(df))
  for (j in seq_len(ncol(df))) least <- pmin.int(least, df[, j], na.rm = TRUE)
  least
}

#' What `gene_posteriors()` gives `limma_result()`, if each contrast has its own degrees of freedom
#'
#' @inheritParams gene_posteriors
#' @noRd
contrast_posteriors <- function(moderated, hypothesis, lfc) {
  posterior <- gene_posteriors(moderated, "loglik")
  posterior$variance <- moderated$fit$s2.post
  posterior$total_df <- least_df(moderated$df)
  tests <- lapply(seq_len(ncol(moderated$df)), function(column) {
    gene_posteriors(for_contrast(moderated, column), c("t", "p_value"), lfc = lfc)
  })
  for (name in c("t", "p_value")) posterior[[name]] <- do.call(cbind, lapply(tests, `[[`, name))
  if (is.null(hypothesis)) return(posterior)
  joint <- c("f", "f_p_value")
  c(posterior, gene_posteriors(for_columns(moderated), joint, hypothesis)[joint])
}
