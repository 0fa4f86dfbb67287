# What print(), summary() and plot() show of a random intercept.

#' The facts about a result's subjects, or `NULL` if it has none
#'
#' @param x A `vash` or a `VashFit`.
#' @return A list of each subject's number of samples, `sizes`; and either the `fixed` correlation,
#'   or the `quantiles` of the genes' own and limma's `consensus`.
#' @noRd
subject_summary <- function(x) {
  if (is.null(x[["block"]])) return(NULL)
  sizes <- c(table(as.character(x$block)))
  if (is.null(x[["block.prior"]])) return(list(sizes = sizes, fixed = x[["correlation"]]))
  list(
    sizes = sizes, quantiles = stats::quantile(x$block.correlation, c(0.05, 0.5, 0.95), TRUE),
    consensus = x$block.prior$consensus, verdict = correlation_verdict(x$block.prior)
  )
}

#' Print a list from `subject_summary()`
#' @noRd
say_subjects <- function(subjects) {
  if (is.null(subjects)) return(invisible())
  say(
    "Random intercept: ", count_of(length(subjects$sizes), "subject"), " with ",
    paste(unique(range(subjects$sizes)), collapse = " to "), " samples each.",
    sprintf(" Their correlation is fixed at %.3g.", subjects[["fixed"]]),
    sprintf(
      " The median gene's correlation is %.2f, and 90%% of genes have %.2f to %.2f.",
      subjects$quantiles[2], subjects$quantiles[1], subjects$quantiles[3]
    ),
    sprintf(" limma would give them all about %.2f.", subjects[["consensus"]])
  )
}

#' One sentence on whether the genes' correlations differ, from a fit's `block.prior`
#' @noRd
correlation_verdict <- function(prior) {
  z <- atanh(prior$correlation)
  spread <- sqrt(sum(prior$weight * (z - sum(prior$weight * z))^2))
  # Across one standard deviation this small, a standard error changes by about a tenth or less.
  if (spread < 0.15) return("The genes' correlations are alike: one for all is about as good.")
  "The genes' correlations differ, so one value for all would give many of them wrong errors."
}

#' The panels for the random terms of a result, `x`, with a named list of graphical `settings`
#' @noRd
random_term_panels <- function(x, settings) {
  if (!is.null(x[["block.prior"]])) list(correlations = function() plot_correlations(x, settings))
}

#' @param x A `VashFit` with estimated correlations.
#' @param settings A named list of graphical arguments.
#' @noRd
plot_correlations <- function(x, settings) {
  prior <- x$block.prior
  bars <- histogram(stats::na.omit(x$block.correlation), c(0, 1), 20)
  # Each point's weight is spread over the correlations nearest to it, and binned like the genes.
  edges <- c(0, (prior$correlation[-1] + utils::head(prior$correlation, -1)) / 2, 1)
  below <- stats::approx(edges, c(0, cumsum(prior$weight)), bars$breaks)$y
  density <- diff(below) / diff(bars$breaks)
  start_panel(list(
    x = c(min(prior$consensus, 0), 1), y = c(0, 1.4 * max(bars$heights, density)), type = "n",
    main = "Correlations", xlab = "Correlation within subjects", ylab = "Density"
  ), settings)
  draw_histogram(bars)
  colours <- c(genes = "grey85", prior = plot_colours[["main"]], limma = plot_colours[["peer"]])
  graphics::lines(bars$breaks, c(density, 0), type = "s", col = colours[["prior"]], lwd = 2)
  graphics::abline(v = prior$consensus, col = colours[["limma"]], lwd = 2)
  graphics::legend(
    if (prior$consensus > 0.5) "topleft" else "topright", names(colours), col = colours,
    lwd = c(8, 2, 2), bty = "n"
  )
}
