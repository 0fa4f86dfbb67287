# Genes whose variances come from discrete values: a few reads, or constants filled in for missing
# values. Many such variances are near zero. A flexible prior would give them a component of their
# own, leave them unshrunken, and call them significant. The sign of such data is that many genes
# have the very same statistics. How low a variance is says nothing, as it may be real.

# A value must occur this often to count. Annotation can repeat a row a few times.
least_repeats <- 5L

#' Which genes are left out of the prior for their ties
#'
#' @param variances A list from `observed_variances()`, with each gene's `average` if it is known.
#' @param floor A number: variances up to this are rounding error, and are left out in any case.
#' @return A logical vector, or `NULL` if there are none.
#' @noRd
tied_genes <- function(variances, floor) {
  if (!core_has_repeats(variances$sd, least_repeats)) return(NULL)
  genes <- informative_genes(variances, floor)
  genes <- genes[order(variances$sd[genes])]
  sd <- unname(variances$sd[genes])
  value <- cumsum(c(TRUE, diff(sd) > 1e-9 * sd[-1]))[seq_along(sd)]
  counts <- tabulate(value)
  if (max(counts) < least_repeats) return(NULL)

  tied <- stands_out(counts)[value]
  average <- variances[["average"]][genes]
  if (length(average) > 0) {
    tied <- tied | barely_expressed(average, value)
  } else if (any(tied)) {
    # Counts such as 2, 2 and 2 differ only by their library sizes. Without averages they show only
    # by their size: with 4 df, under 1 in 1,000 honest variances is a fiftieth of the typical one.
    tied <- tied | sd^2 < stats::median(sd[!tied])^2 / 50
  }
  if (!any(tied) || sum(!tied) < min(length(tied) / 10, 50)) return(NULL)
  replace(logical(length(variances$sd)), genes[tied], TRUE)
}

#' Which values occur far more often than their neighbours
#'
#' Data that are merely rounded repeat all their values about equally often.
#'
#' @param counts An integer vector: how often each distinct variance occurs, from the lowest up.
#' @noRd
stands_out <- function(counts) {
  # Only a low variance, or one that a good share of the genes have, can sway the prior.
  sways <- seq_along(counts) <= length(counts) / 10 | counts >= max(sum(counts) / 200, 10)
  is_outstanding <- function(at) {
    near <- counts[setdiff(max(at - 20, 1):min(at + 20, length(counts)), at)]
    # The neighbours' chance repeats, with other outstanding values cut down to size.
    chance <- mean(pmin(near, 3 * stats::median(near)) - 1)
    isTRUE(counts[at] >= least_repeats + 25 * sqrt(chance) + 10 * chance)
  }
  candidates <- which(sways & counts >= least_repeats)
  # No value can stand out unless it is well above the two beside it.
  beside <- pmin(c(1, counts)[candidates], c(counts, 1)[candidates + 1])
  candidates <- candidates[counts[candidates] > pmin(2 * beside, sum(counts) / 200)]
  replace(logical(length(counts)), candidates, vapply(candidates, is_outstanding, NA))
}

#' The genes up to the average expression at which whole rows stop repeating
#'
#' @param average A numeric vector.
#' @param value An integer vector: equal for genes with equal variances.
#' @noRd
barely_expressed <- function(average, value) {
  known <- which(is.finite(average))
  average <- average[known]
  by_row <- order(value[known], average)
  same <- diff(value[known][by_row]) == 0 & diff(average[by_row]) <= 1e-9 * stats::mad(average)
  repeated <- replace(logical(length(known)), by_row, c(same, FALSE) | c(FALSE, same))

  rising <- order(average)
  repeated <- repeated[rising]
  # Rows that are copied for other reasons are as common among the most expressed genes.
  background <- mean(utils::tail(repeated, ceiling(length(repeated) / 20)))
  # This sum rises for as long as over one row in fifty repeats, beyond that background.
  excess <- cumsum(repeated - 0.02 - 3 * background)
  result <- logical(length(value))
  if (length(known) > 0 && max(excess) >= 4 * least_repeats) {
    result[known] <- average <= average[rising[which.max(excess)]] + 1e-9 * stats::mad(average)
  }
  result
}

#' Variances in which some genes have no degrees of freedom, so that no fit uses them
#'
#' @param variances A list from `observed_variances()`.
#' @param tied A logical vector, or `NULL`.
#' @noRd
without_genes <- function(variances, tied) {
  if (!is.null(tied)) variances$df <- replace(rep_len(variances$df, length(tied)), tied, 0)
  variances
}

#' Variances as they are shrunken: a tied gene's own is not believed to be below the typical one
#'
#' @param variances A list from `observed_variances()`, with the prior's trend.
#' @param prior A list from `fit_variance_prior()`, or a result that has its fields.
#' @noRd
with_ties_raised <- function(variances, prior) {
  if (is.null(prior[["tied"]])) return(variances)
  typical <- sqrt(typical_variance(prior$fitted.g) * variances$trend)
  variances$sd <- pmax(variances$sd, prior$tied * typical)
  variances
}

#' @param zeros,ties Numbers: how many genes of each kind were left out of the prior.
#' @noRd
report_unused_genes <- function(zeros, ties = 0) {
  if (zeros + ties == 0) return(invisible())
  kinds <- c(
    if (zeros > 0) paste(count_of(zeros, "gene"), "with a variance of zero or only rounding error"),
    if (ties > 0) paste(count_of(ties, "gene"), "with repeated or nearly tied values")
  )
  inform(
    "zero_variance",
    paste0("Not used to estimate the prior: ", paste(kinds, collapse = ", and "), "."),
    remedy = paste(
      "Such genes still get results. They usually have few reads or imputed values: filter them",
      "out first, as with edgeR::filterByExpr(), and leave missing values as NA."
    )
  )
}
