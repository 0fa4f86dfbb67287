# Samples with far fewer reads than the others.
#
# Where about one read is expected, log2(count + 0.5) overstates the expression, and TMM, which sees
# only the genes with reads, overstates the library. Samples of similar depth share both errors, so
# these cancel. But a shallow group seems to differ from a deep one in most genes, and a sharp prior
# of the variances then calls many of them. So both errors are estimated from Poisson sampling, and
# removed. inst/bench/counts-trials.R has the effect.

#' The bias of `log2(count + 0.5)` for a Poisson count, against the log2 of its mean
#'
#' Beyond a mean of 64 the bias is under 1e-4.
#' @noRd
log_count_bias <- local({
  x <- seq(-30, 6, by = 0.125)
  reads <- 0:150
  list(x = x, y = vapply(2^x, \(mean) sum(stats::dpois(reads, mean) * log2(reads + 0.5)), 0) - x)
})

#' The corrections of the shallow samples, or `NULL` if there are none
#'
#' @param table A list from `sample_columns()`.
#' @param totals,sizes Numeric vectors: each sample's reads, and its normalised library size.
#' @param gene_totals A numeric vector: the reads of each gene that is kept.
#' @return A list of each sample's `log_shares` of a gene's reads, `NA` unless it is shallow; the
#'   `shifts` of its log library size; and the curve of the `bias`.
#' @noRd
shallow_samples <- function(table, totals, sizes, gene_totals) {
  # With 20 times fewer reads in one group, or with 5 in the typical gene, the errors are still too
  # small to give false discoveries, and the log counts stay exactly voom's.
  shallow <- totals < mean(totals) / 10
  if (any(shallow)) shallow <- shallow & stats::median(gene_totals) * totals / sum(totals) < 5
  if (!any(shallow)) return(NULL)

  log_reads <- log2(gene_totals + 0.5)
  # The share of each gene's reads that would give a sample the mean log count that it has.
  log_share <- function(counts, lengths) {
    level <- mean(log2(counts + 0.5))
    expected <- log_reads + log2(lengths)
    excess <- function(share) {
      x <- expected + share
      mean(x + stats::approx(log_count_bias, xout = x, rule = 2, ties = "ordered")$y) - level
    }
    stats::uniroot(excess, level - mean(expected) + c(-1, 0.1), extendInt = "upX", tol = 1e-8)$root
  }
  shares <- over_samples(table, function(part, at) {
    vapply(seq_along(at), function(j) {
      own <- some_samples(part, j)
      log_share(own$values, relative_lengths(own))
    }, 0)
  })
  shifts <- shares - log2(sizes + 1)
  list(
    log_shares = replace(shares, !shallow, NA), shifts = shifts - mean(shifts[!shallow]),
    bias = log_count_bias
  )
}
