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
