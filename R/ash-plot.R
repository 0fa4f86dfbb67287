#' Plot a result of ash()
#'
#' The panels are:
#' * `"prior"`: the fitted prior, over a histogram of the estimates. A point mass is a vertical
#'   line, with its weight in the legend. The curve is the density of the other effects, scaled to
#'   an area of 1. The axis leaves out the most extreme estimates.
#' * `"shrinkage"`: the shrunken effects (posterior means) against the original estimates. Imprecise
#'   estimates move furthest from the diagonal.
#' * `"lfsr"`: the local false sign rate, on a log scale that ends at 1e-20, against the posterior
#'   mean.
#'
#' Genes with an lfsr of at most 0.05 are in colour. If there are very many genes, about 20,000 are
#' drawn, including the most extreme.
#'
#' @param x A result of [ash()].
#' @param which A vector of the panels' names or numbers, or `NULL` for all.
#' @param ... Graphical arguments for `plot()`, such as `main` or `xlim`.
#' @return `x`, invisibly.
#' @examples
#' set.seed(1)
#' error <- runif(2000, 0.5, 2)
#' shrunk <- ash(rnorm(2000, c(rnorm(500, sd = 3), rep(0, 1500)), error), error)
#' plot(shrunk)
#' plot(shrunk, "shrinkage")
#' @export
plot.vash_ash <- function(x, which = NULL, ...) {
  overrides <- list(...)
  panels <- list(
    prior = function() effect_prior_panel(x, overrides),
    shrinkage = function() effect_shrinkage_panel(x, overrides),
    lfsr = function() false_sign_panel(x, overrides)
  )
  if (is.null(which) && is.null(check_format(x)[["result"]][["lfsr"]])) {
    which <- if (is.null(get_pm(x))) 1 else 1:2
  }
  draw_panels(panels, which)
  invisible(x)
}

#' @param x A result of `ash()`.
#' @param overrides A named list of graphical arguments.
#' @noRd
effect_prior_panel <- function(x, overrides) {
  g <- ash_field(x, "fitted_g")
  table <- component_table(g, used = TRUE)
  estimates <- as.double(x[["data"]]$x)
  estimates <- estimates[is.finite(estimates)]
  limits <- if (length(estimates) >= 20) {
    cut <- ceiling(0.002 * length(estimates))
    sort(estimates)[c(1 + cut, length(estimates) - cut)]
  } else {
    spread <- 3 * table[, "sd"]
    low <- pmax(table[, "low"], table[, "mean"] - spread)
    range(estimates, low, pmin(table[, "high"], table[, "mean"] + spread))
  }
  atoms <- table[table[, "sd"] == 0, , drop = FALSE]
  limits <- if (is.null(overrides$xlim)) range(limits, atoms[, "mean"]) else range(overrides$xlim)
  limits <- widened(limits)

  at <- seq(limits[1], limits[2], length.out = 1000)
  rest <- sum(table[table[, "sd"] > 0, "weight"])
  density <- prior_density(g, at) / max(rest, 1e-300)
  bars <- histogram(estimates, limits, 60)
  top <- max(bars$heights, stats::quantile(density, 0.98), 1 / diff(limits))
  start_panel(list(
    x = limits, y = c(0, 1.35 * top), type = "n", main = "Fitted prior", ylab = "Density",
    xlab = if (x$fit$alpha == 0) "Effect" else sprintf("Effect / error^%.2g", x$fit$alpha)
  ), overrides)
  draw_histogram(bars)
  if (rest > 0) graphics::lines(at, density, col = plot_colours[["main"]], lwd = 2)
  for (position in atoms[, "mean"]) {
    graphics::segments(position, 0, position, top, col = plot_colours[["peer"]], lwd = 2)
  }
  shown <- c(length(estimates) > 0, nrow(atoms) > 0, rest > 0)
  labels <- c(
    "Estimates", sprintf("Point mass, %.3g", get_pi0(x)),
    if (nrow(atoms) > 0) sprintf("Other effects, %.3g", rest) else "Effects"
  )
  graphics::legend(
    "topright", labels[shown], col = c("grey85", plot_colours[c("peer", "main")])[shown],
    lwd = c(6, 2, 2)[shown], bty = "n", cex = 0.8, seg.len = 1
  )
}

#' @inheritParams effect_prior_panel
#' @noRd
effect_shrinkage_panel <- function(x, overrides) {
  means <- ash_field(x, "PosteriorMean")
  estimates <- ash_field(x, "betahat")
  at <- thinned(estimates)
  limits <- if (length(at) > 0) range(estimates[at], means[at]) else c(-1, 1)
  start_panel(list(
    x = estimates[at], y = means[at], xlim = limits, ylim = limits, col = sign_colours(x, at),
    cex = 0.6, main = "Shrinkage", xlab = "Estimate", ylab = "Posterior mean"
  ), overrides)
  graphics::abline(0, 1, lty = 2, col = plot_colours[["data"]])
}

#' @inheritParams effect_prior_panel
#' @noRd
false_sign_panel <- function(x, overrides) {
  means <- ash_field(x, "PosteriorMean")
  at <- thinned(means)
  strength <- -log10(pmax(ash_field(x, "lfsr")[at], 1e-20))
  start_panel(list(
    x = means[at], y = strength, ylim = c(0, max(strength, 2)), col = sign_colours(x, at),
    cex = 0.6, main = "False sign rates", xlab = "Posterior mean", ylab = "-log10 lfsr"
  ), overrides)
  graphics::abline(h = -log10(0.05), lty = 2, col = plot_colours[["data"]])
}

#' Colours that mark a reliable sign, for the genes at positions `at` in a result `x` of `ash()`
#' @noRd
sign_colours <- function(x, at) {
  lfsr <- get_lfsr(x)
  if (is.null(lfsr)) return(point_colour())
  ifelse(lfsr[at] <= 0.05, plot_colours[["main"]], point_colour())
}
