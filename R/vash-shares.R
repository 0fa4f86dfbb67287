# What print(), summary() and plot() show of the random terms' shares of the variance.

#' The quartiles of each column of a result's `variance.share`, or `NULL` if `x` has none
#' @noRd
share_quartiles <- function(x) {
  shares <- x[["variance.share"]]
  if (!is.null(shares)) t(apply(shares, 2, stats::quantile, 1:3 / 4, na.rm = TRUE))
}

#' Print a matrix from `share_quartiles()`
#' @noRd
print_shares <- function(quartiles) {
  if (is.null(quartiles)) return(invisible())
  cat("\n")
  say("Shares of the variance that the fixed terms leave, in per cent:")
  table <- round(100 * quartiles[, c(2, 1, 3), drop = FALSE])
  colnames(table) <- c("median gene", "lower quartile", "upper quartile")
  print(table)
}

#' Print the random terms of a mixed model, from a named vector of their numbers of `levels`
#' @noRd
say_random_terms <- function(levels) {
  if (length(levels) == 0) return(invisible())
  say("Random terms: ", toString(paste(names(levels), "with", levels, "levels")), ".")
}

#' The panel of the shares of a result, `x`, with a named list of graphical `settings`
#' @noRd
share_panels <- function(x, settings) {
  shares <- x[["variance.share"]]
  if (is.null(shares) || !is.null(x[["correlation"]])) return(NULL)
  list(shares = function() {
    at <- rev(seq_len(ncol(shares)))
    start_panel(list(
      x = 0:1, y = c(0.6, ncol(shares) + 0.7), type = "n", yaxt = "n", main = "Variance shares",
      xlab = "Share of the unexplained variance", ylab = ""
    ), settings)
    for (j in seq_along(at)) {
      bars <- histogram(stats::na.omit(shares[, j]), c(0, 1), 40)
      half <- 0.25 * bars$heights / max(bars$heights, 1e-9)
      graphics::rect(
        utils::head(bars$breaks, -1), at[j] - half, bars$breaks[-1], at[j] + half, col = "grey80",
        border = NA
      )
    }
    quartiles <- share_quartiles(x)
    graphics::segments(quartiles[, 1], at, quartiles[, 3], col = plot_colours[["main"]], lwd = 2)
    graphics::points(quartiles[, 2], at, pch = 16, col = plot_colours[["main"]])
    graphics::text(0, at + 0.42, colnames(shares), adj = 0)
  })
}
