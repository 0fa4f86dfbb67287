# vash() on a fit or on expression data: from the moderated estimates to what eBayes() sets.

#' Take the arguments of the tests out of the others, and run both halves
#'
#' @param .x A fit, or expression data.
#' @param ... The arguments of `moderated_estimates()`.
#' @inheritParams vash.MArrayLM
#' @noRd
vash_fit <- function(.x, ..., lfc = 0, proportion = 0.01, stdev.coef.lim = c(0.1, 4), fc = NULL) {
  tests <- do.call(test_options, mget(c("lfc", "proportion", "stdev.coef.lim", "fc")))
  limma_result(moderated_estimates(.x, ..., .others = names(formals(test_options))), tests)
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
  wanted <- c("variance", "total_df", "t", "p_value", "f", "f_p_value", "loglik")
  hypothesis <- if (against_zero) joint_hypothesis(fit)
  posterior <- if (is.null(moderated$df)) {
    gene_posteriors(moderated, wanted, hypothesis, tests$lfc)
  } else {
    contrast_posteriors(moderated, hypothesis, tests$lfc)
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
    if (against_zero) log_odds(moderated, posterior, tests, typical_variance(g)),
    with_gene_totals(moderated$prior, posterior)
  )
  fields <- fit_fields(fit, c(stage_fields(c("prior", "tests")), names(statistics), "lods"))
  kept <- lengths(statistics) > 0 | names(statistics) %in% c("t", "p.value")
  as_limma_class(c(fields, statistics[kept]), "VashFit")
}

#' The B statistics `lods`, and their `var.prior`
#'
#' @inheritParams limma_result
#' @param posterior A list with the matrices `t` and `p_value`.
#' @param typical A number: the typical prior variance.
#' @noRd
log_odds <- function(moderated, posterior, tests, typical) {
  if (is.null(moderated$df)) {
    return(core_log_odds(
      replace(moderated$variances, "trend", 1), moderated$prior$fitted.g, posterior[["t"]],
      posterior$p_value, moderated$fit$stdev.unscaled, tests$proportion,
      pmin.int(tests$limits^2 / typical, 1e300), thread_count()
    ))
  }
  parts <- lapply(seq_len(ncol(moderated$df)), function(column) {
    own <- lapply(posterior[c("t", "p_value")], take_columns, column)
    log_odds(for_contrast(moderated, column), own, tests, typical)
  })
  field <- function(name) lapply(parts, `[[`, name)
  list(lods = do.call(cbind, field("lods")), var.prior = unlist(field("var.prior")))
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
