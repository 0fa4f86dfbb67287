#' Shrink effects and variances together
#'
#' With few samples a standard error is itself a poor estimate, and most discoveries of [ash()] on
#' unmoderated standard errors can be false. Given a limma fit, or a result of [vash()], `ash()`
#' allows for this uncertainty by averaging over each gene's posterior distribution for its
#' variance. The likelihood of an effect is then a mixture of t distributions (Lu and Stephens 2016,
#' equation 20).
#'
#' The result's `sebetahat` is the moderated standard error. It also sets the grid, and is the
#' \eqn{s} of \eqn{s^\alpha}. The prior of the variances is fitted first, from the residuals alone,
#' and is then taken as known. A gene without residual degrees of freedom gets its variance from
#' that prior alone. Constant and tied genes (see [vash()]) are not used to estimate either prior.
#'
#' @section Correlated genes:
#' A batch effect or an outlying sample moves many genes together, so the statistics of unchanged
#' genes spread a little more widely than they should. `ash()` mistakes that for many small effects,
#' and can then report thousands of genes between random halves of one group. A correction would
#' lose most real discoveries, so `ash()` warns instead (class `vash_warning_correlation`). It does
#' so if there are over 10 discoveries (at a q-value of 0.05), and over ten times as many as
#' Benjamini-Hochberg finds at 5%. `summary()` repeats the warning, from `fit$widening`. Many real
#' but weak effects can also cause it. Check the samples with [limma::plotMDS()] and add any batches
#' to the design. Until then, select genes by the adjusted p-values of [vash()].
#'
#' @param fit An `MArrayLM` from [limma::lmFit()], or a result of [vash()] that has `betahat`. A
#'   limma fit goes through `vash()` with its defaults, unless it already has, and follows the
#'   trend that `eBayes()` gave it, if any. For other settings use `ash(vash(fit, ...), coef)`.
#' @param coef A column number or name: the coefficient to shrink. It may be left out if there is
#'   only one, or one besides the intercept.
#' @param ... The arguments of [ash()] except `betahat`, `sebetahat` and `df`.
#' @return As for [ash()].
#' @references Lu M, Stephens M (2016). Variance adaptive shrinkage (vash): flexible empirical
#'   Bayes estimation of variances. *Bioinformatics* 32, 3428-3434.
#' @examples
#' set.seed(1)
#' y <- matrix(rnorm(2000 * 4, sd = exp(rnorm(2000, sd = 0.3))), ncol = 4)
#' y[1:400, 3:4] <- y[1:400, 3:4] + rnorm(400, sd = 3)
#' fit <- limma::lmFit(y, cbind(baseline = 1, treated = c(0, 0, 1, 1)))
#'
#' shrunk <- ash(fit, coef = "treated")
#' summary(shrunk)
#' table(called = get_qvalue(shrunk) <= 0.05, changed = 1:2000 <= 400)
#' @export
ash.MArrayLM <- function(fit, coef, ...) { # nolint: object_name_linter.
  fit <- read_fit(fit)
  if (missing(coef)) coef <- only_effect(NCOL(fit$coefficients), has_intercept(fit))
  column <- coef_columns(fit$coefficients, coef)
  variances <- residual_variances(fit)
  prior <- fit
  if (!has_mixture(fit)) {
    covariates <- trend_covariates(limma_trend(fit), NULL, length(variances$sd))
    prior <- fit_variance_prior(variances, covariates = covariates)
  }
  estimates <- stats::setNames(fit$coefficients[, column], variances$names)
  errors <- moderated_errors(variances, prior, fit$stdev.unscaled[, column], !has_mixture(fit))
  result <- ash_moderated(estimates, errors, generic_call(match.call(), "ash"), ...)
  result$fit$term <- gene_labels(colnames(fit$coefficients), ncol(fit$coefficients))[column]
  result
}

#' @rdname ash.MArrayLM
#' @export
ash.vash <- function(fit, ...) {
  data <- check_format(fit)$data
  if (is.null(data$betahat)) {
    abort(
      "argument", "This result of vash() has no estimates to shrink.",
      remedy = "Use vash(sehat, df, betahat)."
    )
  }
  errors <- moderated_errors(scaled_variances(data), fit, data$scale)
  estimates <- stats::setNames(data$betahat, names(data$sehat))
  ash_moderated(estimates, errors, generic_call(match.call(), "ash"), ...)
}

#' Moderated standard errors, with what gives each gene's posterior for its variance
#'
#' @param variances A list from `observed_variances()`.
#' @param prior A result of `vash()`.
#' @param unscaled A numeric vector: standard errors over standard deviations.
#' @param report A flag: is the prior new, so that the genes left out of it must be reported?
#' @noRd
moderated_errors <- function(variances, prior, unscaled, report = FALSE) {
  variances <- with_prior_trend(variances, prior)
  moderated <- moderate(variances, prior, "variance")
  if (report) report_unused_genes(moderated$zeros, prior$fit$ties)
  structure(
    list(
      error = unname(unscaled * sqrt(moderated$variance)),
      zero_variance = which(variances$sd^2 <= prior$fit$floor & variances$df > 0),
      p_values = function(estimates) {
        moderate(variances, prior, "p_value", matrix(estimates), matrix(unscaled))$p_value
      },
      tied = which(as.logical(prior[["tied"]])),
      variances = lapply(with_ties_raised(variances, prior)[c("sd", "df", "trend")], unname),
      variance_prior = unclass(prior$fitted.g)[c("pi", "alpha", "beta")]
    ),
    class = "vash_moderated_errors"
  )
}

#' @param .estimates A numeric vector.
#' @param .errors A list from `moderated_errors()`.
#' @param .call The call to record.
#' @param ... The options of `ash()`.
#' @noRd
ash_moderated <- function(.estimates, .errors, .call, ...) {
  taken <- intersect(...names(), c("betahat", "sebetahat", "df", "lik"))
  if (length(taken) > 0) {
    abort("argument", sprintf("`%s` cannot be given with a fit, which has its own.", taken[1]))
  }
  if (any(c("trend", "reference", "unimodal", "robust") %in% ...names())) {
    abort(
      "argument", "ash() does not take the arguments of vash().",
      remedy = "Call vash() first, as in ash(vash(fit, trend = TRUE), coef)."
    )
  }
  result <- ash.default(.estimates, .errors, ...)
  result$call <- .call
  p_values <- function() .errors$p_values(.estimates)
  result$fit$widening <- check_widening(ash_discoveries(result), p_values)
  result
}

#' The genes found at 5%: by q-value, or by s-value if the prior has no null genes
#'
#' @param result A result of `ash()`.
#' @noRd
ash_discoveries <- function(result) {
  # With another mode than zero, or a prior that was given, the data did not choose the effects.
  if (!isTRUE(result$fit$mode == 0)) return(0)
  rate <- if (result$fit$penalty < 0 || isTRUE(get_pi0(result) > 0)) "qvalue" else "svalue"
  sum(result[["result"]][[rate]] <= 0.05)
}
