# Each gene's posterior for its variance, and the tests that follow from it.

#' @param moderated A list from `new_moderated()`.
#' @param wanted A character vector of results: `variance`, `total_df` and `critical_t` (one value
#'   per gene); `t` and `p_value` (one column per coefficient); `f` and `f_p_value`; `weight`,
#'   `shape` and `rate` (one column per posterior component); and `loglik`, which brings the
#'   numbers of genes `nobs` and `zeros`.
#' @param hypothesis A list from `joint_hypothesis()` for the F-test, or `NULL`.
#' @param lfc A numeric vector: the threshold of the test, for all genes or for each.
#' @param level A number: the coverage of `critical_t` and `total_df`.
#' @return A list of what is `wanted`.
#' @noRd
gene_posteriors <- function(moderated, wanted, hypothesis = NULL, lfc = 0, level = 0.95) {
  prior <- moderated$prior
  cells <- length(moderated$variances$sd) * as.double(length(prior$fitted.g$pi))
  # The three matrices would then take 10 GB.
  if ("weight" %in% wanted && cells > 4e8) {
    abort(
      "limit", "The posterior matrices must have at most 400 million entries.",
      sprintf("Genes times components is %s.", big(cells)),
      "Work in shards with vash_summarise(), or use a prior with fewer components."
    )
  }
  tested <- function(name) if ("p_value" %in% wanted) moderated$fit[[name]] else matrix(0, 0, 0)
  posterior <- core_moderate(
    with_ties_raised(moderated), prior$fitted.g, wanted, tested("coefficients"),
    tested("stdev.unscaled"), as.double(hypothesis$mean_squares), sum(hypothesis$rank), lfc,
    signif(1 - level, 15), prior$fit$floor, thread_count()
  )
  if (!is.null(prior[["tied"]]) && "loglik" %in% wanted) {
    posterior$loglik <- observed_loglik(moderated$variances, prior)
  }
  posterior
}

#' The variances, with each tied gene's raised to at least its typical prior variance
#'
#' @inheritParams gene_posteriors
#' @noRd
with_ties_raised <- function(moderated) {
  variances <- moderated$variances
  if (is.null(moderated$prior[["tied"]])) return(variances)
  typical <- sqrt(typical_variance(moderated$prior$fitted.g) * variances$trend)
  tied <- which(moderated$prior$tied)
  variances$sd[tied] <- pmax(variances$sd, typical)[tied]
  variances
}

#' The log-likelihood of the observed variances, before those of tied genes are raised
#'
#' @inheritParams new_moderated
#' @noRd
observed_loglik <- function(variances, prior) {
  gene_posteriors(new_moderated(variances, replace(prior, "tied", NULL)), "loglik")$loglik
}

#' Replace the log-likelihood of the summary with the exact sum over genes
#'
#' @param prior A list from `fit_variance_prior()`.
#' @param posterior A list from `gene_posteriors()`, with `loglik`.
#' @noRd
with_gene_totals <- function(prior, posterior) {
  totals <- c("loglik", "nobs", "zeros")
  prior$fit[totals] <- posterior[totals]
  prior
}

#' How many moderated standard errors an interval reaches, for the numeric vector of `columns`
#'
#' @inheritParams gene_posteriors
#' @return A vector with a value for each gene, for one column after another or for all alike.
#' @noRd
critical_values <- function(moderated, columns, level) {
  if (is.null(moderated$fit$coefficients)) refuse_no_estimates()
  if (is.null(moderated$df)) columns <- columns[1]
  unlist(lapply(columns, function(column) {
    gene_posteriors(for_contrast(moderated, column), "critical_t", level = level)$critical_t
  }))
}
