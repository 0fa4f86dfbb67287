# Variances that are only rounding error.

#' The floor below which variances are rounding error, and the number of genes above it
#'
#' @param cells A matrix from `core_summarise()`.
#' @param options A list from `prior_options()`.
#' @param least_floor A number: the floor is at least this.
#' @noRd
find_rounding <- function(cells, options, least_floor = 0) {
  # A fixed prior treats a gene alike whatever other genes come with it.
  if (options$fixg) least_floor <- 1e-20 * min(options$g$beta / options$g$alpha)
  core_rounding_floor(cells, least_floor, search = !options$fixg)
}

#' The sum and the number of some genes' log sizes, in the units of their standard deviations
#'
#' @param fit An `MArrayLM`.
#' @param most A number: how many genes to look at.
#' @noRd
log_sizes <- function(fit, most = Inf) {
  genes <- NROW(fit$coefficients)
  rows <- seq.int(1, by = max(genes %/% most, 1), length.out = min(genes, most))
  size <- 0
  for (column in seq_len(NCOL(fit$coefficients))) {
    at <- rows + (column - 1) * genes
    size <- pmax.int(size, abs(fit$coefficients[at] / fit$stdev.unscaled[at]), na.rm = TRUE)
  }
  size <- log(size[size > 0 & size < Inf])
  c(sum = sum(size), count = length(size))
}

#' The residual variance that rounding alone leaves in data of a given size
#'
#' It exposes data that have next to no real variation, such as repeated columns.
#'
#' @param sizes A numeric vector from `log_sizes()`.
#' @noRd
rounding_floor <- function(sizes) {
  if (sizes[["count"]] == 0) 0 else (1e-14 * exp(sizes[["sum"]] / sizes[["count"]]))^2
}
