# Which genes are used to estimate the prior. The rules are in src/variance/screen/.

# In the order of the core's `Reason`.
reasons_left_out <- c("no variance", "rounding error", "tied", "low outlier")

#' Screen the genes
#'
#' @param variances A list from `observed_variances()`.
#' @param floor A number that fixes the floor of rounding error, or `NULL` to find it.
#' @param ties A flag: look for tied genes?
#' @return A list of the `floor`; the summary `cells` of the genes that are not tied; the numbers
#'   `used`, `zeros` and `ties`; and each gene's code in `reasons`, or `NULL` if all are used.
#' @noRd
screen_genes <- function(variances, floor = NULL, ties = TRUE) {
  least <- c(floor, variances$least_floor)[1]
  core_screen(variances, as.double(variances$average), least, is.null(floor), ties)
}

#' The fields `tied` and `left.out` of a result, from the integer vector `reasons` of the screen
#' @noRd
screen_fields <- function(reasons) {
  code <- match("tied", reasons_left_out)
  left_out <- if (!is.null(reasons)) {
    structure(replace(reasons, reasons == 0L, NA), levels = reasons_left_out, class = "factor")
  }
  any_tied <- tabulate(as.integer(reasons), code)[code] > 0
  list(tied = if (any_tied) reasons == code, left.out = left_out)
}

#' The positions of the genes whose variances are used to estimate the prior
#'
#' @param variances A list from `observed_variances()`.
#' @param floor A number: variances up to this are rounding error.
#' @param tied A logical vector, or `NULL`.
#' @noRd
informative_genes <- function(variances, floor, tied = NULL) {
  df <- without_genes(variances, tied)$df
  which(is.finite(variances$sd) & variances$sd^2 > max(floor, least_variance) & df > 0)
}

#' The same for some `variances`, as the screen finds them under a list from `prior_options()`
#' @noRd
screened_genes <- function(variances, options) {
  screen <- screen_genes(variances, fixed_floor(options), leaves_out_ties(options))
  informative_genes(variances, screen$floor, screen_fields(screen$reasons)$tied)
}

#' Variances in which some genes have no degrees of freedom, so that no fit uses them
#'
#' @param variances A list from `observed_variances()`.
#' @param tied A logical vector, or `NULL`.
#' @noRd
without_genes <- function(variances, tied) {
  if (!is.null(tied)) variances$df <- replace(rep_len(variances$df, length(tied)), tied, 0)
  variances
}

#' The sum and the number of some genes' log sizes, in the units of their standard deviations
#'
#' @param fit A list from `read_fit()`.
#' @param most A number: how many genes to look at. A few dozen give the order of magnitude.
#' @noRd
log_sizes <- function(fit, most = 32) {
  rows <- sample_rows(NROW(fit$coefficients), most)
  ratios <- abs(take_rows(fit$coefficients, rows) / take_rows(fit$stdev.unscaled, rows))
  # Contrasts alone do not show how large the values are.
  size <- if (is.null(fit[["contrasts"]]) || is.null(fit[["Amean"]])) 0 else abs(fit$Amean[rows])
  for (column in seq_len(ncol(ratios))) size <- pmax.int(size, ratios[, column], na.rm = TRUE)
  size <- log(size[which(size > 0 & size < Inf)])
  c(sum = sum(size), count = length(size))
}

#' The residual variance that rounding alone leaves in data of a given size
#'
#' It exposes data that have next to no real variation, such as repeated columns. A least-squares
#' fit leaves errors of a few times 1e-16 of the values, so 1e-14 is safely above them.
#'
#' @param sizes A numeric vector from `log_sizes()`.
#' @noRd
rounding_floor <- function(sizes) {
  if (sizes[["count"]] == 0) 0 else (1e-14 * exp(sizes[["sum"]] / sizes[["count"]]))^2
}

#' @param zeros,ties Numbers: how many genes of each kind were left out of the prior.
#' @noRd
report_unused_genes <- function(zeros, ties = 0) {
  if (zeros + ties == 0) return(invisible())
  kinds <- c(
    if (zeros > 0) paste(count_of(zeros, "gene"), "with a variance of zero or only rounding error"),
    if (ties > 0) paste(count_of(ties, "gene"), "with repeated or nearly tied values")
  )
  inform(
    "zero_variance",
    paste0("Not used to estimate the prior: ", paste(kinds, collapse = ", and "), "."),
    remedy = paste(
      "Such genes still get results. They usually have few reads or imputed values: filter them",
      "out first, as with edgeR::filterByExpr(), and leave missing values as NA."
    )
  )
}
