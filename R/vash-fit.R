# Applying the prior to a limma fit, as eBayes() applies its own.

# What eBayes() and treat() set, and what vash() adds.
test_fields <- c("t", "p.value", "lods", "F", "F.p.value", "var.prior", "proportion", "treat.lfc")
mixture_fields <- c(
  "fitted.g", "unimodal", "opt.unimodal", "fit", "prior.trend", "tied", "format_version"
)

#' Apply the prior to a limma fit
#'
#' @param fit A list from `read_fit()`.
#' @param variances A list from `residual_variances()`.
#' @param prior A list from `fit_variance_prior()`.
#' @param tests A list from `test_options()`.
#' @noRd
moderate_fit <- function(fit, variances, prior, tests) {
  unscaled <- fit$stdev.unscaled
  as_per_gene(tests$lfc, "lfc", nrow(unscaled))
  against_zero <- identical(tests$lfc, 0)
  hypothesis <- if (against_zero) joint_hypothesis(fit)
  wanted <- c("variance", "total_df", "t", "p_value", "f", "f_p_value", "loglik")
  moderated <- moderate(variances, prior, wanted, fit$coefficients, unscaled, hypothesis, tests$lfc)

  typical <- typical_variance(prior$fitted.g)
  names(moderated$variance) <- names(fit$sigma)
  statistics <- c(
    degrees_of_freedom(moderated$total_df, variances$df, prior$fitted.g),
    list(
      s2.prior = prior_variances(prior),
      s2.post = moderated$variance, t = moderated[["t"]], p.value = moderated$p_value,
      F = moderated[["f"]], F.p.value = moderated$f_p_value
    ),
    if (against_zero) list(proportion = tests$proportion) else list(treat.lfc = tests$lfc),
    if (against_zero) {
      core_log_odds(
        variances, prior$fitted.g, moderated[["t"]], moderated$p_value, unscaled, tests$proportion,
        pmin.int(tests$limits^2 / typical, 1e300), thread_count()
      )
    },
    with_gene_totals(prior, moderated)
  )
  fields <- fit_fields(fit, without = c(test_fields, mixture_fields))
  statistics <- statistics[lengths(statistics) > 0 | names(statistics) %in% c("t", "p.value")]
  fields[names(statistics)] <- statistics
  as_limma_class(fields, "VashFit")
}

#' @param total A numeric vector: each gene's equivalent degrees of freedom.
#' @param residual A numeric vector: its own.
#' @param g An `igmix`.
#' @noRd
degrees_of_freedom <- function(total, residual, g) {
  prior <- if (length(g$pi) == 1) rep(2 * g$alpha, length(total)) else total - residual
  if (min(prior, 0, na.rm = TRUE) < 0) prior <- pmax.int(prior, 0)
  if (max(residual, 0, na.rm = TRUE) == Inf) total[residual == Inf & !is.na(total)] <- Inf
  list(df.prior = prior, df.total = total)
}
