#' Apply a slow function to the distinct values only
#'
#' @param x A vector.
#' @param f A vectorised function.
#' @noRd
on_distinct <- function(x, f) {
  distinct <- unique(x)
  f(distinct)[match(x, distinct)]
}

#' The mean and the variance of log(chi-squared / df)
#'
#' @param df A numeric vector of positive values.
#' @noRd
log_chisq_mean <- function(df) on_distinct(pmin(df, most_df) / 2, \(h) digamma(h) - log(h))

log_chisq_variance <- function(df) on_distinct(pmin(df, most_df) / 2, trigamma)
