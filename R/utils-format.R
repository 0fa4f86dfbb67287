# The version of the layout of saved results. Raise it when a field changes its meaning, and teach
# check_format() to bring the older layouts up to date.
format_version <- 1L

#' Refuse a result that a later release saved
#'
#' @param x A result of this package.
#' @return `x`, in the current format.
#' @noRd
check_format <- function(x) {
  saved <- x[["format_version"]]
  if (isTRUE(saved > format_version)) {
    abort(
      "format", "This result was saved by a later release of vash.",
      sprintf("It has format %s, and this release reads up to %d.", saved, format_version),
      "Update the package."
    )
  }
  x
}

#' A fit's `genewise` list with today's names. Release 0.2.0 called the covariance factors roots.
#' @noRd
migrate_genewise <- function(genewise) {
  if (!is.null(genewise)) names(genewise) <- sub("root", "factor", names(genewise), fixed = TRUE)
  genewise
}

#' The `s2` and `df` of a `fit`'s own errors, given a vector of its `df`
#'
#' Release 0.3.0 added 2e-6 degrees of freedom, at the least variance. Its fits, which have no
#' `variance.share`, keep those, so that their tables come out as they were saved.
#' @noRd
migrate_own_errors <- function(fit, df) {
  s2 <- fit$s2.post
  added <- if (is.null(fit[["block.prior"]]) || !is.null(fit[["variance.share"]])) 0 else 2e-6
  list(s2 = s2 + added * (min(s2, 1, na.rm = TRUE) - s2) / (df + added), df = df + added)
}
