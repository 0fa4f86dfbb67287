no_columns <- matrix(0, 0, 0)

#' Apply a fitted prior to the genes
#'
#' @param variances A list from `observed_variances()`.
#' @param prior A list from `fit_variance_prior()`, or a result that has its fields.
#' @param wanted A character vector of results: `variance`, `total_df` and `critical_t` (one value
#'   per gene); `t` and `p_value` (one column per coefficient); `f` and `f_p_value`; `weight`,
#'   `shape` and `rate` (one column per posterior component); and `loglik`.
#' @param estimates A numeric matrix, genes by coefficients.
#' @param unscaled A numeric matrix of standard errors over the gene's standard deviation, with
#'   one row per gene, or one row for all.
#' @param hypothesis A list from `joint_hypothesis()` for the F-test, or `NULL`.
#' @param lfc A numeric vector: the threshold of the test, for all genes or for each.
#' @param level A number: the coverage of `critical_t` and `total_df`.
#' @return A list of what is `wanted`, with the numbers of genes `nobs` and `zeros`.
#' @noRd
moderate <- function(variances, prior, wanted, estimates = no_columns, unscaled = no_columns,
                     hypothesis = NULL, lfc = 0, level = 0.95) {
  variances <- with_prior_trend(variances, prior)
  cells <- length(variances$sd) * as.double(length(prior$fitted.g$pi))
  # The three matrices would then take 10 GB.
  if ("weight" %in% wanted && cells > 4e8) {
    abort(
      "limit", "The posterior matrices must have at most 400 million entries.",
      sprintf("Genes times components is %s.", big(cells)),
      "Work in shards with vash_summarise(), or use a prior with fewer components."
    )
  }
  moderated <- core_moderate(
    with_ties_raised(variances, prior), prior$fitted.g, wanted, estimates, unscaled,
    as.double(hypothesis$mean_squares), sum(hypothesis$rank), lfc, signif(1 - level, 15),
    prior$fit$floor, thread_count()
  )
  if (!is.null(prior[["tied"]])) {
    moderated$loglik <- if ("loglik" %in% wanted) observed_loglik(variances, prior)
  }
  moderated
}

#' The log-likelihood of the observed variances, before those of tied genes are raised
#'
#' @inheritParams moderate
#' @noRd
observed_loglik <- function(variances, prior) {
  untied <- list(fitted.g = prior$fitted.g, fit = prior$fit, prior.trend = prior[["prior.trend"]])
  moderate(variances, untied, "loglik")$loglik
}

#' Replace the summary's log-likelihood with the exact sum over genes, and report zero variances
#'
#' @param prior A list from `fit_variance_prior()`.
#' @param moderated A list from `moderate()`, with `loglik`.
#' @noRd
with_gene_totals <- function(prior, moderated) {
  report_unused_genes(moderated$zeros, prior$fit$ties)
  totals <- c("loglik", "nobs", "zeros")
  prior$fit[totals] <- moderated[totals]
  prior
}
