# limma's functions can overwrite or remove the statistics of a fit. These find out, and react.

#' Whether a fit's statistics are the mixture's, and not those of a later `eBayes()` or `treat()`
#'
#' @param fit An `MArrayLM`.
#' @noRd
has_mixture <- function(fit) {
  if (is.null(fit[["fitted.g"]]) || is.null(fit[["s2.prior"]])) return(FALSE)
  expected <- prior_variances(check_format(fit))
  length(fit$s2.prior) == length(expected) && !any(abs(fit$s2.prior / expected - 1) > 1e-10)
}

#' A fit's `s2.prior`: one value, or with a trend one per gene
#'
#' @param prior A list from `fit_variance_prior()`, or a result that has its fields.
#' @noRd
prior_variances <- function(prior) {
  typical <- typical_variance(prior$fitted.g)
  if (is.null(prior$prior.trend)) typical else typical * prior$prior.trend$factor
}

#' Refuse a fit whose statistics are no longer the mixture's
#'
#' @param x A `vash`, a `VashFit` or a `vash_prior`.
#' @noRd
check_current <- function(x) {
  if (is_s4_class(x, "VashFit") && !has_mixture(x)) {
    abort(
      "stale", "This fit's statistics are no longer those of vash().",
      "eBayes() or treat() has replaced them.", "Call vash() on it again."
    )
  }
  check_format(x)
}

#' A fit with its tests redone from its own prior, if `contrasts.fit()` has removed them
#'
#' @param fit A `VashFit`.
#' @noRd
with_current_tests <- function(fit) {
  check_current(fit)
  if (!is.null(fit[["p.value"]])) return(fit)
  tests <- test_options(lfc = fit[["treat.lfc"]], proportion = c(fit[["proportion"]], 0.01)[1])
  prior <- fit_fields(fit)[intersect(mixture_fields, names(fit))]
  fit <- read_fit(fit)
  retested <- suppressMessages(moderate_fit(fit, residual_variances(fit), prior, tests))
  retested$fit <- prior$fit
  retested
}
