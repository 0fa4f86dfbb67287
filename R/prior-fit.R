#' Fit the prior of the variances
#'
#' @param variances A list from `observed_variances()`.
#' @param options A list from `prior_options()`.
#' @param covariate A numeric vector for the trend, or `NULL`.
#' @return The fields that every result of `vash()` has: `fitted.g`, `unimodal`, `opt.unimodal`,
#'   `fit`, `prior.trend` and `format_version`.
#' @noRd
fit_variance_prior <- function(variances, options = prior_options(), covariate = NULL) {
  cells <- core_summarise(variances)
  dust <- find_dust(cells, options, variances$least_floor)
  if (dust$above == 0) {
    if (!options$fixg || length(variances$sd) == 0) refuse_unusable(variances)
    return(prior_fields(unfitted_prior(options$g), options, dust))
  }
  if (!is.null(covariate)) covariate <- usable_covariate(covariate, variances, dust$floor)
  if (is.null(covariate)) {
    return(prior_fields(core_fit_prior(cells, dust$floor, options, thread_count()), options, dust))
  }
  fitted <- core_fit_trend(variances, covariate, dust$floor, options, thread_count())
  prior_fields(fitted, options, dust, covariate)
}

#' The floor below which variances are rounding error, and the number of genes above it
#'
#' @param cells A matrix from `core_summarise()`.
#' @param options A list from `prior_options()`.
#' @param least_floor A number: the floor is at least this.
#' @noRd
find_dust <- function(cells, options, least_floor = 0) {
  # A fixed prior treats a gene alike whatever other genes come with it.
  if (options$fixg) least_floor <- 1e-20 * min(options$g$beta / options$g$alpha)
  core_dust(cells, least_floor, search = !options$fixg)
}

#' The covariate, or `NULL` if no gene can inform a trend. Reports the genes that lack a value.
#'
#' @param covariate A numeric vector.
#' @param variances A list from `observed_variances()`.
#' @param floor A number: variances up to this are not used.
#' @noRd
usable_covariate <- function(covariate, variances, floor) {
  if (is.finite(sum(covariate))) return(covariate)
  usable <- seq_along(covariate) %in% informative_genes(variances, floor)
  lacking <- usable & !is.finite(covariate)
  if (!any(usable & !lacking)) {
    warn("covariate", "No trend is fitted, since no usable gene has a finite covariate.")
    return(NULL)
  }
  if (any(lacking)) {
    inform(
      "covariate", "The trend's covariate is missing or infinite for some genes.",
      offenders(lacking, variances$names),
      "They have no say in the prior, and get the trend's average level."
    )
  }
  covariate
}

#' What the core would return for a fixed prior, had there been any variance to look at
#'
#' @param g An `igmix`.
#' @noRd
unfitted_prior <- function(g) {
  used <- lapply(unclass(g)[c("pi", "alpha", "beta")], `[`, g$pi > 0)
  list(g = used, family = "none", loglik = 0, gap = 0, niter = 0L, converged = TRUE, gain = 0)
}

#' @param fitted A list from `core_fit_prior()` or `core_fit_trend()`.
#' @param options A list from `prior_options()`.
#' @param dust A list from `find_dust()`.
#' @param covariate A numeric vector, if `fitted` has a trend.
#' @noRd
prior_fields <- function(fitted, options, dust, covariate = NULL) {
  if (!fitted$converged) {
    warn(
      "convergence", "The fit of the prior stopped before it converged.",
      sprintf("It took %s.", count_of(fitted$niter, "iteration")), "Raise `maxiter`."
    )
  }
  own_kernels <- options$kind == "none" && length(options$g) == 0 && !options$singlecomp
  mode <- core_prior_mode(fitted$g, "precision" %in% c(fitted$family, options$unimodal))
  family <- if (own_kernels) "none" else mode$family
  trend <- if (!is.null(covariate)) {
    list(covariate = covariate, factor = fitted$trend, terms = fitted$trend_terms)
  }
  list(
    fitted.g = new_igmix(fitted$g, mode$mode),
    unimodal = options$unimodal,
    opt.unimodal = family,
    fit = list(
      loglik = fitted$loglik, converged = fitted$converged, niter = fitted$niter, gap = fitted$gap,
      gain = fitted$gain, single = if (!is.null(fitted$single)) new_igmix(fitted$single),
      parameters = parameter_count(length(fitted$g$pi), family, options) + sum(trend$terms),
      nobs = dust$above, zeros = 0, ties = sum(fitted$ties), floor = dust$floor
    ),
    prior.trend = trend,
    format_version = format_version
  )
}

#' @param components A number: how many are in use.
#' @param family A string, as in `opt.unimodal`.
#' @param options A list from `prior_options()`.
#' @noRd
parameter_count <- function(components, family, options) {
  if (length(options$g) > 0) return(if (options$fixg) 0 else components - 1)
  if (family == "none") return(3 * components - 1)
  2 * components - (length(options$priormode) > 0 && !options$estpriormode)
}
