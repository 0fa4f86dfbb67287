#' @rdname bage-methods
#' @export
plot.vash_bage <- function(x, which = NULL, experiment = 1, ...) {
  check_format(x)
  i <- check_experiment(x, experiment)
  cells <- cell_posterior(x, i)
  shown <- thinned(ifelse(cells$used, cells$z, NA))
  title <- function(text) sprintf("%s: experiment %s", text, colnames(x$s2)[i])
  extra <- list(...)
  scatter <- function(horizontal, vertical, labels) {
    horizontal <- log10(horizontal[shown])
    vertical <- log10(vertical[shown])
    start_panel(c(list(x = horizontal, y = vertical, asp = 1), labels), extra)
    graphics::abline(0, 1, col = plot_colours[["main"]], lwd = 2)
  }
  panels <- list(
    components = function() components_panel(x$components, mean(cells$noise[cells$used]), extra),
    agreement = function() {
      scatter(exp(cells$prior), exp(cells$z), list(
        main = title("Agreement"), xlab = "log10 variance, predicted by the others",
        ylab = "log10 own variance"
      ))
    },
    shrinkage = function() {
      scatter(cells$s2, x$s2.post[, i], list(
        main = title("Shrinkage"), xlab = "log10 observed variance",
        ylab = "log10 shrunken variance"
      ))
    }
  )
  if (!is.null(x$p.value)) {
    panels$pvalues <- function() p_value_panel(x$p.value[, i], title("P-values"), extra)
  }
  draw_panels(panels, which)
  invisible(x)
}

#' Bars of the numeric variance `components` and the `noise` of one log estimate
#'
#' @param extra A list of graphical arguments.
#' @noRd
components_panel <- function(components, noise, extra) {
  heights <- c(components, noise)
  start_panel(list(
    x = c(0.5, 4.5), y = c(0, 1.05 * max(heights)), type = "n", xaxt = "n", yaxs = "i", xlab = "",
    ylab = "variance of the log variance", main = "Sources of variation"
  ), extra)
  colours <- plot_colours[c("main", "third", "peer", "data")]
  graphics::rect(1:4 - 0.35, 0, 1:4 + 0.35, heights, col = colours, border = NA)
  graphics::axis(1, 1:4, c("gene", "experiment", "residual", "noise"), gap.axis = 0, cex.axis = 0.9)
}

#' A histogram of the numeric `p`, with a string as `title` and a list of `extra` plot arguments
#' @noRd
p_value_panel <- function(p, title, extra) {
  bars <- histogram(p[!is.na(p)], 0:1, 20)
  start_panel(list(
    x = 0:1, y = c(0, 1.05 * max(bars$heights)), type = "n", yaxs = "i", main = title,
    xlab = "p-value", ylab = "density"
  ), extra)
  draw_histogram(bars)
  graphics::abline(h = 1, col = plot_colours[["main"]], lwd = 2)
}
