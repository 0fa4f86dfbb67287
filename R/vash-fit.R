# vash() on a fit or on expression data: from the moderated estimates to what eBayes() sets.

#' Take the arguments of the tests out of the others, and run both halves
#'
#' @param .x A fit, or expression data.
#' @param ... The arguments of `moderated_estimates()`.
#' @param .call The call to record. A limma fit has none, so that its result is as `eBayes()`'s.
#' @inheritParams vash.MArrayLM
#' @noRd
vash_fit <- function(.x, .call, ..., lfc = 0, proportion = 0.01, stdev.coef.lim = c(0.1, 4),
                     fc = NULL) {
  tests <- do.call(test_options, mget(c("lfc", "proportion", "stdev.coef.lim", "fc")))
  moderated <- moderated_estimates(.x, ..., .others = names(formals(test_options)))
  moderated$fit$call <- if (!is.null(.call)) without_data(generic_call(.call, "vash"))
  limma_result(moderated, tests)
}

#' The checked arguments that shape the tests
#'
#' @inheritParams vash.MArrayLM
#' @noRd
test_options <- function(..., lfc = 0, proportion = 0.01, stdev.coef.lim = c(0.1, 4), fc = NULL) {
  check_no_dots(...)
  as_threshold <- function(x, arg) {
    x <- as_numbers(x, arg)
    if (length(x) == 1) x <- unname(x)
    if (length(x) == 0) abort("length", sprintf("`%s` must not be empty.", arg))
    rule <- if (arg == "fc") "missing, infinite, zero or negative" else "missing or infinite"
    refuse_values(!is.finite(x) | (arg == "fc" & x <= 0), arg, rule)
    abs(if (arg == "fc") log2(x) else x)
  }
  lfc <- if (is.null(lfc)) 0 else as_threshold(lfc, "lfc")
  if (identical(lfc, 0) && !is.null(fc)) lfc <- as_threshold(fc, "fc")
  if (all(lfc == 0)) lfc <- 0
  limits <- as_numbers(stdev.coef.lim, "stdev.coef.lim")
  if (length(limits) != 2 || !isTRUE(limits[1] >= 0 && limits[1] <= limits[2])) {
    abort("value", "`stdev.coef.lim` must be two numbers in increasing order, neither negative.")
  }
  list(lfc = lfc, proportion = check_number(proportion, "proportion", 0, 1, TRUE), limits = limits)
}

#' Test the coefficients, and shape the result as a limma fit
#'
#' @param moderated A list from `moderated_estimates()`.
#' @param tests A list from `test_options()`.
#' @noRd
limma_result <- function(moderated, tests) {
  fit <- moderated$fit
  g <- moderated$prior$fitted.g
  ids <- moderated$variances$names
  tests$lfc <- unname(as_per_gene(tests$lfc, "lfc", nrow(fit$coefficients), ids = ids))
  against_zero <- identical(tests$lfc, 0)
  hypothesis <- if (against_zero) joint_hypothesis(fit)
  tests$typical <- typical_variance(g)
  posterior <- if (is.null(moderated$df)) {
    contrast_tests(
      moderated, tests, c("variance", "total_df", "f", "f_p_value", "loglik"), hypothesis
    )
  } else {
    own_contrast_tests(moderated, tests, hypothesis)
  }

  names(posterior$variance) <- names(fit$sigma)
  statistics <- c(
    degrees_of_freedom(posterior$total_df, moderated$variances$df, g),
    list(
      s2.prior = prior_variances(moderated$prior),
      s2.post = posterior$variance, t = posterior[["t"]], p.value = posterior$p_value,
      F = posterior[["f"]], F.p.value = posterior$f_p_value
    ),
    if (against_zero) list(proportion = tests$proportion) else list(treat.lfc = tests$lfc),
    if (against_zero) posterior[c("lods", "var.prior")],
    with_gene_totals(moderated$prior, posterior)
  )
  fields <- fit_fields(fit, c(stage_fields(c("prior", "tests")), names(statistics), "lods"))
  kept <- lengths(statistics) > 0 | names(statistics) %in% c("t", "p.value")
  as_limma_class(c(fields, statistics[kept]), "VashFit")
}

#' The `t`, the `p_value` and the B statistics of contrasts that share their degrees of freedom
#'
#' @param tests A list from `test_options()`, with the `typical` prior variance.
#' @param also,hypothesis What else `gene_posteriors()` is to give, and its argument.
#' @inheritParams limma_result
#' @noRd
contrast_tests <- function(moderated, tests, also = NULL, hypothesis = NULL) {
  posterior <- gene_posteriors(moderated, c("t", "p_value", also), hypothesis, tests$lfc)
  if (!identical(tests$lfc, 0)) return(posterior)
  c(posterior, core_log_odds(
    replace(moderated$variances, "trend", 1), as.list(moderated$prior$fitted.g), posterior[["t"]],
    posterior$p_value, moderated$fit$stdev.unscaled, tests$proportion,
    pmin.int(tests$limits^2 / tests$typical, 1e300), thread_count()
  ))
}

#' The same, with all that `limma_result()` needs, if each contrast has its own df
#' @noRd
own_contrast_tests <- function(moderated, tests, hypothesis) {
  parts <- lapply(
    seq_len(ncol(moderated$df)), \(j) contrast_tests(for_contrast(moderated, j), tests)
  )
  columns <- do.call(Map, c(cbind, parts))
  columns$var.prior <- c(columns$var.prior)
  c(
    columns, gene_posteriors(moderated, "loglik"),
    gene_posteriors(for_columns(moderated), c("f", "f_p_value"), hypothesis),
    list(variance = moderated$fit$s2.post, total_df = least_df(moderated$df))
  )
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
