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

#' Whether a fit's estimates are averages over each gene's posterior, as with random terms
#'
#' @param fit A limma fit, or a list of its fields.
#' @noRd
depends_on_prior <- function(fit) any(c("block.prior", "random.prior") %in% names(fit))

#' The prior of such a fit, which can have no other, as `moderated_estimates()` takes it
#'
#' @inheritParams new_prior
#' @noRd
own_prior <- function(fit, variances, settings) {
  refuse_changed_estimates(fit)
  choices <- c("prior", "trend", "references")
  if (!identical(settings[choices], prior_settings()[choices])) {
    abort(
      "argument", "A fit with random terms cannot be given another prior.",
      "Its estimates and their errors depend on the prior that it has.",
      "Give `trend`, `reference` and the like to vash() with the data."
    )
  }
  saved_prior(fit, variances)
}

#' Refuse such a fit if one of limma's functions has changed it
#'
#' @inheritParams depends_on_prior
#' @noRd
refuse_changed_estimates <- function(fit) {
  if (!depends_on_prior(fit)) return(invisible())
  if (!has_mixture(fit) || is.null(fit[["p.value"]])) {
    abort(
      "stale", "A fit with random terms cannot follow contrasts.fit(), eBayes() or treat().",
      "They do not know that its errors differ between subjects and within them.",
      "Give `contrasts` or `lfc` to vash() with the data."
    )
  }
  # limma's own subsetting takes `df.total`, and leaves `df.contrast` as it was.
  current <- identical(dim(fit$df.contrast), dim(fit$coefficients)) &&
    identical(colnames(fit$df.contrast), colnames(fit$coefficients)) &&
    identical(least_df(fit$df.contrast), unname(fit$df.total))
  if (!current) {
    abort(
      "stale", "`fit$df.contrast` does not belong to the genes and coefficients of this fit.",
      "It was subset or changed by something other than vash.", "Call vash() on the data again."
    )
  }
}

#' Refuse estimates with errors of their own, for a method that needs one variance for each gene
#'
#' @param has_own A flag: are they such?
#' @param method A string: what the user asked for.
#' @noRd
refuse_own_errors <- function(has_own, method) {
  if (!has_own) return(invisible())
  abort(
    "design", sprintf("%s cannot take random terms whose variances are estimated.", method),
    "It needs one variance for each gene, and these differ between subjects and within them.",
    "Make them fixed terms, or use one random intercept and fix its `correlation`."
  )
}
