# limma's functions can overwrite or remove the statistics of a fit. These find out, and react.

#' Whether a fit's statistics are the mixture's, and not those of a later `eBayes()` or `treat()`
#'
#' @param fit An `MArrayLM`, or a list from `read_fit()`.
#' @noRd
has_mixture <- function(fit) {
  if (is.null(fit[["fitted.g"]]) || is.null(fit[["s2.prior"]])) return(!is.null(fit[["sd.post"]]))
  expected <- prior_variances(check_format(fit))
  length(fit$s2.prior) == length(expected) && !any(abs(fit$s2.prior / expected - 1) > 1e-10)
}

#' Refuse a fit whose statistics are no longer the mixture's
#'
#' @param x A `vash`, a `VashFit` or a `vash_prior`.
#' @noRd
check_current <- function(x) {
  if (is_s4_class(x, "VashFit") && !has_mixture(x)) {
    refuse_changed_estimates(x)
    abort(
      "stale", "This fit's statistics are no longer those of vash().",
      "eBayes() or treat() has replaced them.", "Call vash() on it again."
    )
  }
  check_format(x)
}

#' A fit with its tests redone from its own prior, if `contrasts.fit()` has removed them
#'
#' @param fit A `VashFit` or a `vash`.
#' @noRd
with_current_tests <- function(fit) {
  check_current(fit)
  if (!is_fit(fit) || !is.null(fit[["p.value"]])) return(fit)
  tests <- test_options(lfc = fit[["treat.lfc"]], proportion = c(fit[["proportion"]], 0.01)[1])
  retested <- limma_result(moderated_estimates(fit, .prior = saved_prior), tests)
  retested$fit <- fit$fit
  retested
}

#' The moderated estimates in a `vash` or a `VashFit`, whose `fit` has `s2.post` and `p.value`
#' @noRd
read_result <- function(x) moderated_estimates(with_current_tests(x), .prior = saved_prior)
