# The panels of plot.vash() that show where the weights came from.

#' The panels for voom's curve and for sample weights, if a fit has them
#'
#' @inheritParams trend_panels
#' @noRd
weight_panels <- function(x, settings) {
  c(
    if (!is.null(x[["voom.line"]])) list(voom = function() plot_voom(x, settings)),
    if (!is.null(x[["sample.weights"]])) list(samples = function() plot_samples(x, settings))
  )
}

plot_voom <- function(x, settings) {
  kept <- thinned(x$voom.xy$x)
  start_panel(list(
    x = x$voom.xy$x[kept], y = x$voom.xy$y[kept], main = "voom", xlab = "Mean log2 count",
    ylab = "Square root of the SD", col = grDevices::adjustcolor("grey40", 0.25)
  ), settings)
  graphics::lines(x$voom.line, col = plot_colours[["main"]], lwd = 2)
}

plot_samples <- function(x, settings) {
  variances <- relative_variances(x)
  at <- seq_along(variances)
  start_panel(list(
    x = at, y = variances, log = "y", ylim = range(variances, 0.5, 2), xaxt = "n", cex = 1,
    xlim = range(at) + c(-0.5, 0.5), col = plot_colours[["main"]], main = "Samples", xlab = "",
    ylab = "Relative variance"
  ), settings)
  graphics::abline(h = 1, col = plot_colours[["data"]])
  graphics::segments(at, 1, at, variances, col = plot_colours[["main"]])
  # The margin holds about ten characters. Names mostly differ at their ends.
  labels <- substring(names(variances), nchar(names(variances)) - 9)
  if (length(at) <= 20) {
    graphics::axis(1, at, labels, las = 2, cex.axis = 0.7, gap.axis = 0)
  } else {
    graphics::axis(1)
    worst <- which.max(variances)
    side <- if (worst > length(at) / 2) 2 else 4
    graphics::text(worst, variances[worst], names(variances)[worst], pos = side, cex = 0.8)
  }
}

#' The named reciprocals of the sample weights of a fit, `x`; or `NULL`
#' @noRd
relative_variances <- function(x) {
  weights <- x[["sample.weights"]]
  if (!is.null(weights)) stats::setNames(1 / weights, gene_labels(names(weights), length(weights)))
}
