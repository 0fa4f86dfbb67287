# Genes whose variances come from discrete values: a few reads, or constants filled in for missing
# values. Many such variances are near zero. A flexible prior would give them a component of their
# own, leave them unshrunken, and call them significant. The sign of such data is that many genes
# have the very same statistics. A low variance alone is not evidence, as it may be real.

# A value must occur this often to count. Annotation can repeat a row a few times.
least_repeats <- 5L
# Values this close, relative to their size, differ only by the rounding of a least-squares fit.
tie_tolerance <- 1e-9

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
  value <- cumsum(c(TRUE, diff(sd) > tie_tolerance * sd[-1]))[seq_along(sd)]
  counts <- tabulate(value)
  if (max(counts) < least_repeats) return(NULL)

  tied <- stands_out(counts)[value]
  average <- variances[["average"]][genes]
  if (length(average) > 0) {
    tied <- tied | barely_expressed(average, value)
  } else if (any(tied)) {
    # Counts such as 2, 2 and 2 differ only by their library sizes, so they do not tie exactly.
    # Without averages they show only by a variance under a fiftieth of the median. Chance gives
    # that to 0.06% of genes at 4 df, and to 8% at 1 df; their tests are then conservative.
    tied <- tied | sd^2 < stats::median(sd[!tied])^2 / 50
  }
  # A prior needs some genes: if fewer than 50 and under a tenth would be left, all are kept.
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
  # Only two kinds of value could get a component of their own: one in the lowest tenth, and one
  # that is shared by 0.5% of the genes, and by at least ten.
  common <- sum(counts) / 200
  sways <- seq_along(counts) <= length(counts) / 10 | counts >= max(common, 10)
  is_outstanding <- function(at) {
    near <- counts[setdiff(max(at - 20, 1):min(at + 20, length(counts)), at)]
    # The repeats expected by chance, from 20 neighbours on each side: enough for a stable median,
    # and near enough to have the same density. The cap keeps other tied values out of the mean.
    chance <- mean(pmin(near, 3 * stats::median(near)) - 1)
    # The margin is far wider than a Poisson count's, since some sums of squares can be formed in
    # many more ways than others. Normal data rounded to one or two decimals reach a quarter of it.
    isTRUE(counts[at] >= least_repeats + 25 * sqrt(chance) + 10 * chance)
  }
  candidates <- which(sways & counts >= least_repeats)
  # For speed, test only values that are common, or twice as frequent as one next to them.
  beside <- pmin(c(1, counts)[candidates], c(counts, 1)[candidates + 1])
  candidates <- candidates[counts[candidates] > pmin(2 * beside, common)]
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
  tolerance <- tie_tolerance * stats::mad(average)
  same <- diff(value[known][by_row]) == 0 & diff(average[by_row]) <= tolerance
  repeated <- replace(logical(length(known)), by_row, c(same, FALSE) | c(FALSE, same))

  rising <- order(average)
  repeated <- repeated[rising]
  # Rows that are copied for other reasons are as common in the most expressed 5% of the genes.
  background <- mean(utils::tail(repeated, ceiling(length(repeated) / 20)))
  # This sum rises while the share of repeated rows exceeds 2% plus three times that background,
  # so with copies alone it falls. Its peak marks the end of the discrete data, if it is higher
  # than a few repeated values could make it.
  excess <- cumsum(repeated - 0.02 - 3 * background)
  result <- logical(length(value))
  if (length(known) > 0 && max(excess) >= 4 * least_repeats) {
    result[known] <- average <= average[rising[which.max(excess)]] + tolerance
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

#' Raise each tied gene's variance to at least its typical prior variance
#'
#' @param variances A list from `observed_variances()`, with the prior's trend.
#' @param prior A list from `fit_variance_prior()`, or a result that has its fields.
#' @noRd
with_ties_raised <- function(variances, prior) {
  if (is.null(prior[["tied"]])) return(variances)
  typical <- sqrt(typical_variance(prior$fitted.g) * variances$trend)
  tied <- which(prior$tied)
  variances$sd[tied] <- pmax(variances$sd, typical)[tied]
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
