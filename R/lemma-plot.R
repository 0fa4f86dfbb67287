#' Plot the result of lemma()
#'
#' The panels follow figures 7 and 8 of Bar et al. (2010).
#' * `"differences"`: a histogram of the genes' differences, with curves for the fitted mixture and
#'   its components, averaged over the genes. Ticks mark the discoveries. A fixed-effect model has
#'   only the null curve.
#' * `"variances"`: the histogram of the log residual variances, with the curve that the model
#'   predicts. Models RF and FF have no such curve.
#' * `"lfdr"`: each gene's lfdr against its difference. Only random-effect models have this panel.
#' * `"p.values"`: the Benjamini-Hochberg adjusted p-values against the differences.
#'
#' @param x A result of [lemma()].
#' @param which A vector of the panels' names or numbers, or `NULL` for all.
#' @param lfdr,fdr Numbers: genes with an lfdr, or an adjusted p-value, up to these are coloured.
#' @param contrasts,contrast The number or name of the difference to draw, if there are several. The
#'   two arguments are synonyms.
#' @param ... Graphical arguments for every panel, such as `main` or `xlim`.
#' @return `x`, invisibly.
#' @examples
#' set.seed(1)
#' y <- matrix(rnorm(2000 * 8, sd = 1 / sqrt(rgamma(2000, 4, 1))), ncol = 8)
#' y[1:400, 1:4] <- y[1:400, 1:4] + rnorm(400, mean = c(1.5, 1.5, 1.5, -1.5), sd = 0.4)
#' result <- lemma(y, group = rep(c("a", "b"), each = 4), components = 3)
#' plot(result)
#' plot(result, "lfdr", lfdr = 0.05)
#' @export
plot.vash_lemma <- function(x, which = NULL, lfdr = 0.2, fdr = 0.05, contrast = 1, ...,
                            contrasts = contrast) {
  x <- check_format(x)
  check_number(lfdr, "lfdr", 0, 1)
  check_number(fdr, "fdr", 0, 1)
  contrast <- lemma_contrasts(x, contrasts)
  overrides <- list(...)
  table <- x$result
  difference <- table[[by_contrast("difference", x$contrast)[contrast]]]
  label <- paste("Difference:", x$contrast[contrast])
  found <- if (has_lfdr(x)) table$lfdr <= lfdr else table$adj.p.value <= fdr
  against_difference <- function(y, cutoff, ylab, main) {
    draw_discoveries(difference, y, cutoff, list(xlab = label, ylab = ylab, main = main), overrides)
  }
  panels <- list(
    differences = function() draw_differences(x, contrast, difference, found, label, overrides),
    variances = function() draw_lemma_variances(x, overrides),
    lfdr = function() against_difference(table$lfdr, lfdr, "lfdr", "Local fdr"),
    p.values = function() {
      against_difference(table$adj.p.value, fdr, "Adjusted p-value", "Adjusted p")
    }
  )
  if (!has_lfdr(x)) panels$lfdr <- NULL
  draw_panels(panels, which)
  invisible(x)
}

#' @param difference,y Numeric vectors, one value per gene.
#' @param cutoff A number: genes with `y` up to this are coloured.
#' @param labels,overrides Named lists of arguments for `plot()`.
#' @noRd
draw_discoveries <- function(difference, y, cutoff, labels, overrides) {
  shown <- thinned(replace(difference, is.na(y), NA))
  labels$main <- sprintf("%s: %s", labels$main, count_of(sum(y <= cutoff, na.rm = TRUE), "gene"))
  colour <- ifelse(y[shown] <= cutoff, plot_colours[["peer"]], point_colour())
  points <- list(x = difference[shown], y = y[shown], ylim = 0:1, col = colour, cex = 0.6)
  start_panel(c(points, labels), overrides)
  graphics::abline(h = cutoff, lty = 2)
}

#' A histogram under some curves
#'
#' @param values A numeric vector. Those very far from the rest are off the panel.
#' @param curves A function from a numeric vector to a matrix, with one named column per curve.
#' @param labels,overrides Named lists of arguments for `plot()`.
#' @noRd
draw_under_curves <- function(values, curves, labels, overrides) {
  bulk <- stats::quantile(values, c(0.01, 0.99), names = FALSE)
  near <- bulk + c(-6, 6) * diff(bulk)
  limits <- widened(range(values[values >= near[1] & values <= near[2]]))
  bars <- histogram(values, limits, min(ceiling(2 * sqrt(length(values))), 100))
  at <- seq(limits[1], limits[2], length.out = 400)
  density <- curves(at)
  top <- 1.05 * min(max(bars$heights, density), 2 * max(bars$heights))
  start_panel(c(list(x = limits, y = c(0, top), type = "n", ylab = "Density"), labels), overrides)
  draw_histogram(bars)
  if (length(density) == 0) return(invisible())
  styles <- c(null = plot_colours[["main"]], psi = plot_colours[["peer"]], fitted = "black")
  colour <- c(styles, "-psi" = plot_colours[["third"]])[colnames(density)]
  graphics::matlines(at, density, col = colour, lty = 1, lwd = 1.5)
  graphics::legend("topright", colnames(density), col = colour, lwd = 1.5, bty = "n", cex = 0.85)
}

#' @param x A result of `lemma()`.
#' @param contrast A number.
#' @param difference,found A numeric and a logical vector, one value per gene.
#' @param label A string.
#' @param overrides A named list of arguments for `plot()`.
#' @noRd
draw_differences <- function(x, contrast, difference, found, label, overrides) {
  estimate <- function(name) x$estimates[[by_contrast(name, x$contrast)[contrast]]]
  errors <- typical_errors(x, contrast)
  component <- function(at, mean, spread) {
    if (x$model == "RG") spread <- spread * errors$variance
    sd <- sqrt(errors$variance * errors$unscaled^2 + spread)
    vapply(at, function(d) mean(stats::dnorm(d, estimate("tau") + mean, sd)), 0)
  }
  curves <- function(at) {
    null <- component(at, 0, 0)
    if (!isTRUE(x$fit$signal)) return(cbind(null))
    spread <- x$estimates[["sigma2_psi"]] * x$data$pattern[contrast, contrast]
    p <- x$estimates[c("p1", "p2")]
    parts <- cbind(
      null = (1 - sum(p)) * null, psi = p[[1]] * component(at, estimate("psi"), spread),
      "-psi" = if (x$components == 3) p[[2]] * component(at, -estimate("psi"), spread)
    )
    cbind(parts, fitted = rowSums(parts))
  }
  labels <- list(xlab = label, main = "Differences")
  draw_under_curves(difference[x$data$used], curves, labels, overrides)
  ticks <- difference[thinned(replace(difference, !found %in% TRUE, NA), 2000)]
  graphics::rug(ticks, ticksize = 0.02, col = plot_colours[["peer"]], quiet = TRUE)
}

#' The `variance` and `unscaled` error of a thousand genes, spread as the model has them
#'
#' @param x A result of `lemma()`.
#' @param contrast A number.
#' @noRd
typical_errors <- function(x, contrast) {
  size <- 1000
  evenly <- function(values) values[ceiling(stats::ppoints(size) * length(values))]
  used <- which(x$data$used)
  genes <- evenly(used[order(x$result$variance[used])])
  variance <- x$result$variance[genes]
  g <- x$fitted.g
  if (!is.null(g) && x$variance == "integrate") {
    # Averaged over genes, the posteriors are the prior.
    k <- findInterval(stats::ppoints(size), cumsum(g$pi)[-length(g$pi)]) + 1
    scattered <- (seq_len(size) * (sqrt(5) - 1) / 2) %% 1
    variance <- g$beta[k] / stats::qgamma(scattered, g$alpha[k])
    if (!is.null(x$data$trend)) variance <- variance * x$data$trend[genes]
  }
  list(variance = variance, unscaled = x$data$unscaled[genes, contrast])
}

#' @param x A result of `lemma()`.
#' @param overrides A named list of arguments for `plot()`.
#' @noRd
draw_lemma_variances <- function(x, overrides) {
  used <- which(x$data$used & x$data$df > 0)
  if (length(used) == 0) used <- which(x$data$s2 > 0 & x$data$df > 0)
  df <- stats::quantile(pmin(x$data$df[used], 1e8), stats::ppoints(50), type = 1)
  g <- x$fitted.g
  if (endsWith(x$model, "H")) {
    g <- list(pi = 1, alpha = 1e8, beta = 1e8 * max(x$result$variance, na.rm = TRUE))
  }
  curves <- function(at) {
    if (is.null(g)) return(NULL)
    fitted <- 0
    for (k in seq_along(g$pi)) {
      ratio <- 10^at * g$alpha[k] / g$beta[k]
      density <- rowMeans(outer(ratio, df, stats::df, 2 * g$alpha[k]))
      fitted <- fitted + g$pi[k] * log(10) * ratio * density
    }
    cbind(fitted)
  }
  trended <- !is.null(x$data$trend) && !is.null(x$fitted.g)
  labels <- list(
    xlab = if (trended) "log10 (residual variance / trend)" else "log10 residual variance",
    main = "Variances"
  )
  s2 <- if (trended) x$data$s2 / x$data$trend else x$data$s2
  draw_under_curves(log10(s2[used]), curves, labels, overrides)
}
