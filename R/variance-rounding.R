# Variances that are only rounding error.

#' The floor below which variances are rounding error, and the number of genes above it
#'
#' @param cells A matrix from `core_summarise()`.
#' @param options A list from `prior_options()`.
#' @param least_floor A number: the floor is at least this.
#' @noRd
find_rounding <- function(cells, options, least_floor = 0) {
  # A fixed prior treats a gene alike whatever other genes come with it. So the floor comes from
  # the prior, at the depth that the core's search uses.
  if (options$fixg) least_floor <- 1e-20 * min(options$g$beta / options$g$alpha)
  core_rounding_floor(cells, least_floor, search = !options$fixg)
}

#' The sum and the number of some genes' log sizes, in the units of their standard deviations
#'
#' @param estimates A numeric matrix with one row per gene.
#' @param unscaled A matrix of their standard errors over the gene's standard deviation.
#' @param most A number: how many genes to look at. A few dozen give the order of magnitude.
#' @noRd
log_sizes <- function(estimates, unscaled, most = 32) {
  genes <- NROW(estimates)
  rows <- sample_rows(genes, most)
  size <- 0
  for (column in seq_len(NCOL(estimates))) {
    at <- rows + (column - 1) * genes
    size <- pmax.int(size, abs(estimates[at] / unscaled[at]), na.rm = TRUE)
  }
  size <- log(size[size > 0 & size < Inf])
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
