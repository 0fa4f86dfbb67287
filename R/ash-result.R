#' Apply the prior, and shape the result of `ash()`
#'
#' @param effects A list from `observed_effects()`.
#' @param fit A list from `fit_effect_model()`.
#' @param options A list: the options of `ash()`, checked.
#' @param wanted A character vector from `wanted_output()`.
#' @param call The call to record.
#' @noRd
ash_result <- function(effects, fit, options, wanted, call) {
  data <- c(fit$data, effects[c("weights", "uninformative")])
  posterior <- if (!all(wanted %in% c("fitted_g", "data"))) shrink_effects(data, fit$g, effects)
  if ("qvalue" %in% wanted) posterior$qvalue <- running_means(posterior$lfdr)
  if ("svalue" %in% wanted) posterior$svalue <- running_means(posterior$lfsr)
  fields <- list(
    fitted_g = fit$g, loglik = posterior$loglik, logLR = posterior$logLR, data = data,
    fit_details = if ("fit_details" %in% wanted) fit_details(fit, posterior$loglik)
  )
  fields <- fields[names(fields) %in% wanted]
  columns <- posterior[intersect(result_columns, wanted)]
  if (length(columns) > 0) {
    given <- effects[c("betahat", "sebetahat", if (data$lik$name == "t") "df")]
    fields$result <- gene_table(c(given, columns), effects$names)
  }
  genes <- length(data$x)
  facts <- c(
    fit[c("converged", "niter", "gap", "penalty", "parameters", "mode")],
    list(
      alpha = data$alpha, genes = genes, nobs = genes - length(effects$uninformative),
      likelihood = data$lik$name, options = options
    )
  )
  fields <- c(fields, list(call = call, fit = facts, format_version = format_version))
  structure(fields, class = c("vash_ash", "ash"))
}

#' Each gene's posterior summaries on the scale of `betahat`, with `loglik` and `logLR`
#'
#' @param data A list from `scaled_effects()`.
#' @param g A prior.
#' @param effects A list from `observed_effects()`.
#' @noRd
shrink_effects <- function(data, g, effects) {
  posterior <- core_ash_shrink(data, component_table(g, used = TRUE), thread_count())
  if (data$alpha != 0) {
    posterior$PosteriorMean <- posterior$PosteriorMean * data$unit
    posterior$PosteriorSD <- posterior$PosteriorSD * data$unit
    posterior$loglik <- posterior$loglik - sum(log(informative_part(data$unit, effects)))
  }
  known <- known_effects(data)
  if (length(known) > 0) {
    x <- data$x[known]
    exact <- list(
      NegativeProb = x < 0, PositiveProb = x > 0, lfdr = x == 0, lfsr = x == 0, PosteriorMean = x,
      PosteriorSD = 0
    )
    for (column in names(exact)) posterior[[column]][known] <- exact[[column]]
  }
  posterior
}

#' @param fit A list from `fit_effect_model()`.
#' @param loglik A number.
#' @noRd
fit_details <- function(fit, loglik) {
  cells <- length(fit$data$x) * as.double(length(fit$g$pi))
  if (cells > 4e8) {
    abort(
      "limit", "The matrix of likelihoods must have at most 400 million entries.",
      sprintf("Genes times components is %s.", big(cells)), "Use `outputlevel = 2`."
    )
  }
  list(
    penloglik = loglik + fit$penalty,
    matrix_lik = core_ash_likelihoods(fit$data, component_table(fit$g), thread_count()),
    g = fit$g, optreturn = c(list(pihat = fit$g$pi), fit[c("niter", "converged")])
  )
}

#' A field of a result, or an error if `outputlevel` left it out
#'
#' @param x An object that must be a result of `ash()`.
#' @param field A string: a field, or a column of `result`.
#' @noRd
ash_field <- function(x, field) {
  check_ash(x)
  value <- if (field %in% c("betahat", result_columns)) x[["result"]][[field]] else x[[field]]
  if (is.null(value)) {
    abort(
      "argument", sprintf("This result has no `%s`.", field),
      remedy = "Call ash() again with `outputlevel = 2`."
    )
  }
  value
}

#' Any object `x`, if it is a result of `ash()` from this package or from ashr
#' @noRd
check_ash <- function(x) {
  if (!inherits(x, "ash") || !is.list(x)) {
    abort("type", "This needs a result of ash().", sprintf("It was given %s.", describe(x)))
  }
  check_format(x)
}
