# The panels of plot.vash() that show the variances against each covariate.

#' One panel for each covariate, or one for the average expression if there is no trend
#'
#' @param x A `vash` or a `VashFit`.
#' @param shown A list from `plotted_genes()`.
#' @param settings A named list of graphical arguments.
#' @return A named list of functions, as `draw_panels()` takes it.
#' @noRd
trend_panels <- function(x, shown, settings) {
  trend <- x[["prior.trend"]]
  values <- trend[["values"]]
  if (is.null(values)) {
    covariate <- if (is.null(trend)) x[["Amean"]] else trend$covariate
    is_average <- identical(unname(x[["Amean"]]), unname(covariate))
    values <- list(covariate)
    names(values) <- if (is_average) "average expression" else "covariate"
  }
  is_reference <- !is.na(c(trend[["gains"]]$worth.df, NA))
  panels <- lapply(seq_along(values), function(j) {
    covariate <- values[[j]][shown$genes]
    if (!any(has_covariate(covariate))) return(NULL)
    own <- if (length(values) > 1) with_one_term(shown, trend$curves[shown$genes, j]) else shown
    if (is_reference[j] || is.factor(covariate)) own$priors$limma <- NULL
    function() plot_covariate(own, covariate, names(values)[j], is_reference[j], settings)
  })
  names(panels) <- if (length(values) == 1) "trend" else names(values)
  panels[lengths(panels) > 0]
}

#' The plotted genes with all of the trend divided out but one term
#'
#' @param shown A list from `plotted_genes()`.
#' @param term A numeric vector: that term of the log trend.
#' @noRd
with_one_term <- function(shown, term) {
  shown$s2 <- shown$s2 / shown$priors$vash$trend * exp(term)
  shown$priors$vash$trend <- exp(term)
  shown$priors$limma <- NULL
  c(shown, adjusted = TRUE)
}

#' @param shown A list from `plotted_genes()` or `with_one_term()`.
#' @param covariate A numeric vector or a factor.
#' @param name A string.
#' @param is_reference A flag: is the covariate a reference's relative log variance?
#' @param settings A named list of graphical arguments.
#' @noRd
plot_covariate <- function(shown, covariate, name, is_reference, settings) {
  kept <- thinned(as.double(covariate))
  at <- as.double(covariate)[kept]
  title <- paste0(toupper(substring(name, 1, 1)), substring(name, 2))
  panel <- list(
    x = at, y = sqrt(shown$s2[kept]), log = "y", las = 0, main = "Trend", xlab = title,
    ylab = if (isTRUE(shown$adjusted)) "Adjusted standard deviation" else "Standard deviation",
    col = grDevices::adjustcolor("grey40", 0.25)
  )
  if (is.factor(covariate)) {
    # Multiples of the golden ratio spread the points evenly, and use no random numbers.
    panel[c("x", "xaxt")] <- list(at + 0.7 * ((kept * (sqrt(5) - 1) / 2) %% 1 - 0.5), "n")
  } else if (is_reference) {
    at <- exp(at / 2)
    panel[c("x", "log", "xlab")] <- list(at, "xy", paste("Relative SD in", name))
  } else if (at[1] > 0 && at[length(at)] > 20 * stats::median(at)) {
    panel$log <- "xy"
  }
  start_panel(panel, settings)
  if (is.factor(covariate)) graphics::axis(1, seq_len(nlevels(covariate)), levels(covariate))

  for (prior in rev(shown$priors)) {
    typical <- sqrt(typical_variance(prior$g) * prior$trend[kept])
    if (is.factor(covariate)) {
      first <- !duplicated(at)
      level <- at[first]
      graphics::segments(level - 0.4, typical[first], level + 0.4, col = prior$colour, lwd = 2)
    } else {
      graphics::lines(at, typical, col = prior$colour, lwd = 2)
    }
  }
  if (length(shown$priors) > 1) prior_legend(shown, "topright", lwd = 2)
}
