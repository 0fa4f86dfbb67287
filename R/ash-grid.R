#' The components of the prior, without their weights
#'
#' @param x,s Numeric vectors: the informative estimates and their errors.
#' @param mode A number.
#' @param options A list: the options of `ash()`, checked.
#' @return A list of the prior `g`, and the `pseudo_counts` of its penalty.
#' @noRd
effect_grid <- function(x, s, mode, options) {
  if (!is.null(options$g)) {
    return(list(g = options$g, pseudo_counts = penalty_counts(options, seq_along(options$g$pi))))
  }
  sides <- switch(options$kind,
    halfuniform = , halfnormal = c(-1, 1), `+uniform` = 1, `-uniform` = -1, 0
  )
  widths <- options$mixsd
  if (is.null(widths)) widths <- grid_widths(x, s, mode, options$gridmult)
  if (options$pointmass) widths <- c(0, widths)

  # Which width each component has, and on which side of the mode it lies: 0 for both.
  at <- c(seq_along(widths), if (length(sides) == 2) which(widths > 0))
  check_component_count(length(at), "Raise `gridmult`, or give a shorter `mixsd`.")
  side <- ifelse(seq_along(at) <= length(widths), sides[1], 1)
  width <- widths[at]
  counts <- penalty_counts(options, at)
  if (!endsWith(options$kind, "normal")) {
    low <- mode - width * (side <= 0)
    return(uniform_grid(low, mode + width * (side >= 0), counts, mode, options$grange))
  }
  fields <- list(pi = 0, mean = mode, sd = width)
  if (options$kind == "halfnormal") {
    fields <- c(fields, list(a = ifelse(side < 0, -Inf, mode), b = ifelse(side < 0, mode, Inf)))
  }
  class <- if (options$kind == "normal") "normalmix" else "tnormalmix"
  list(g = new_mixture(fields, class), pseudo_counts = counts)
}

#' The geometric grid of Stephens (2017), which ends exactly at its largest width
#'
#' @inheritParams effect_grid
#' @param ratio A number above 1.
#' @noRd
grid_widths <- function(x, s, mode, ratio) {
  smallest <- min(s) / 10
  largest <- 2 * core_largest_excess(x, s, mode)
  if (largest == 0) largest <- 8 * smallest
  steps <- max(ceiling(log2(largest / smallest) / log2(ratio)), 0)
  check_component_count(
    steps + 1, "Raise `gridmult`, give `mixsd`, or set negligible standard errors to 0."
  )
  largest * ratio^(-steps:0)
}

#' Uniform components cut to a range. Those that the cut makes equal are merged.
#'
#' @param low,high Numeric vectors: the ends.
#' @param counts A numeric vector: the pseudo-counts.
#' @param mode A number.
#' @param range A numeric vector of two limits.
#' @noRd
uniform_grid <- function(low, high, counts, mode, range) {
  if (mode < range[1] || mode > range[2]) abort("value", "`mode` must lie within `grange`.")
  if (any(is.finite(range))) {
    low <- pmax.int(low, range[1])
    high <- pmin.int(high, range[2])
    kept <- !duplicated(cbind(low, high))
    return(uniform_grid(low[kept], high[kept], counts[kept], mode, c(-Inf, Inf)))
  }
  list(g = new_mixture(list(pi = 0, a = low, b = high), "unimix"), pseudo_counts = counts)
}

#' The Dirichlet penalty's parameters, less 1
#'
#' @param options A list: the options of `ash()`, checked.
#' @param at An integer vector: the place of each component's width in the grid.
#' @noRd
penalty_counts <- function(options, at) {
  prior <- options$prior
  if (is.character(prior)) return((options$nullweight - 1) * (prior == "nullbiased" & at == 1))
  if (length(prior) == length(at)) return(prior - 1)
  if (length(prior) != max(at)) {
    abort(
      "length", "`prior` must have one value for each component.",
      sprintf("It has %d, and there are %d components.", length(prior), length(at)),
      "Fix the components with `mixsd` or `g`. The point mass comes first."
    )
  }
  prior[at] - 1
}
