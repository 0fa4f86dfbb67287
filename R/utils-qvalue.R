# The error rates of lists of genes, from each gene's p-value or local rate.

#' For each gene, the mean of the local rates that are no larger than its own
#'
#' From the lfdr this gives the q-value (Stephens 2017, equation 9), and from the lfsr the s-value.
#'
#' @param rates A numeric vector, none missing.
#' @noRd
running_means <- function(rates) {
  rising <- order(rates)
  sorted <- rates[rising]
  # Rounding must not put a mean above its largest term. Tied rates all get the last one's mean.
  means <- pmin.int(cumsum(sorted) / seq_along(sorted), sorted)
  replace(rates, rising, means[findInterval(sorted, sorted)])
}

#' Storey's q-values
#'
#' @param p A numeric vector of p-values. Missing ones stay missing.
#' @noRd
storey_qvalues <- function(p) null_share(p[!is.na(p)]) * stats::p.adjust(p, "BH")

#' The share of true null hypotheses, by the smoother of Storey and Tibshirani (2003)
#'
#' It rests on the largest p-values. Where they are too few to say anything the answer is 1, which
#' gives the Benjamini-Hochberg adjustment.
#'
#' @param p A numeric vector of p-values, none missing.
#' @noRd
null_share <- function(p) {
  cuts <- seq(0.05, 0.95, by = 0.05)
  above <- rev(cumsum(rev(tabulate(findInterval(p, cuts), length(cuts)))))
  if (length(p) < 100 || above[length(cuts)] == 0 || above[10] < 20) return(1)
  smooth <- stats::smooth.spline(cuts, above / (length(p) * (1 - cuts)), df = 3)
  share <- smooth$y[length(cuts)]
  if (share > 0) min(share, 1) else 1
}
