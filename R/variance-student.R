# Tests of estimates whose errors have degrees of freedom of their own, as with random terms.

#' What `gene_posteriors()` gives if the errors are plain t, on the `df` of the `variances`
#'
#' @inheritParams gene_posteriors
#' @noRd
student_tests <- function(moderated, wanted, hypothesis, lfc, level) {
  sd <- unname(moderated$variances$sd)
  df <- moderated$variances$df
  upper_f <- function(f, rank) core_f_tails(as.double(f), rank, df, thread_count())
  upper_t <- function(t) (t < 0) + sign(t + (t == 0)) * upper_f(t^2, 1) / 2
  results <- list(variance = sd^2, weight = matrix(1, length(sd)), shape = matrix(df / 2))
  results$rate <- results$shape * sd^2
  if ("critical_t" %in% wanted) results$critical_t <- stats::qt((1 + level) / 2, df)
  if (!is.null(hypothesis)) {
    results$f <- hypothesis$mean_squares / sd^2
    results$f_p_value <- upper_f(results$f, hypothesis$rank)
  }
  if ("p_value" %in% wanted) {
    error <- c(moderated$fit$stdev.unscaled) * sd
    t <- moderated$fit$coefficients / error
    t[is.nan(t)] <- NA
    # The test against a threshold is that of McCarthy and Smyth (2009).
    near <- abs(t) - lfc / error
    results$t <- sign(t) * pmax(near, 0)
    p <- if (all(lfc == 0)) upper_f(t^2, 1) else upper_t(near) + upper_t(near + 2 * lfc / error)
    results$p_value <- replace(t, TRUE, pmin(p, 1))
  }
  results[intersect(wanted, names(results))]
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
