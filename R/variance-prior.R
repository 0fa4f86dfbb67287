#' Fit the prior of the variances
#'
#' @param variances A list from `observed_variances()`.
#' @param options A list from `prior_options()`.
#' @param covariates A named list from `trend_covariates()` and `reference_covariates()`.
#' @return The fields that every result of `vash()` has: `fitted.g`, `unimodal`, `opt.unimodal`,
#'   `fit`, `prior.trend`, `tied` and `format_version`.
#' @noRd
fit_variance_prior <- function(variances, options = prior_options(), covariates = list()) {
  cells <- core_summarise(variances)
  rounding <- find_rounding(cells, options, variances$least_floor)
  if (rounding$above == 0) {
    if (!options$fixg || length(variances$sd) == 0) refuse_unusable(variances)
    return(prior_fields(unfitted_prior(options$g), options, rounding))
  }
  if (rounding$above == 1) options <- for_one_gene(options, variances)
  tied <- if (leaves_out_ties(options)) tied_genes(variances, rounding$floor)
  variances <- without_genes(variances, tied)
  covariates <- usable_covariates(covariates, variances, rounding$floor)
  if (length(covariates) > 0) {
    columns <- lapply(covariates, covariate_columns)
    fitted <- core_fit_trend(variances, columns, rounding$floor, options, thread_count())
    trend <- trend_record(fitted, covariates)
  } else {
    if (!is.null(tied)) cells <- core_summarise(variances)
    fitted <- core_fit_prior(cells, rounding$floor, options, thread_count())
    trend <- NULL
  }
  prior_fields(fitted, options, rounding, trend, tied)
}

#' Whether the prior is the default. The others are plain maximum likelihood, on all the genes.
#'
#' @param options A list from `prior_options()`.
#' @noRd
leaves_out_ties <- function(options) options$kind == "auto" && length(options$g) == 0

#' The options that give a lone gene the ordinary t-test, as in limma
#'
#' One variance says nothing about the prior, which then has next to no degrees of freedom. Genes
#' with a variance of zero would not be shrunken at all by that, so there must be none.
#'
#' @inheritParams fit_variance_prior
#' @noRd
for_one_gene <- function(options, variances) {
  observed <- variances$sd[which(is.finite(variances$sd) & variances$df > 0)]
  if (length(observed) > 1 || !leaves_out_ties(options) || !options$estpriormode) return(options)
  least_shape <- 1e-6
  vague <- igmix(1, least_shape, least_shape * observed^2)
  utils::modifyList(options, list(g = vague, fixg = TRUE, pseudo_counts = 0))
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
#' @param rounding A list from `find_rounding()`.
#' @param trend A list from `trend_record()`, or `NULL`.
#' @param tied A vector from `tied_genes()`.
#' @noRd
prior_fields <- function(fitted, options, rounding, trend = NULL, tied = NULL) {
  if (!fitted$converged) {
    warn(
      "convergence", "The fit of the prior stopped before it converged.",
      sprintf("It took %s.", count_of(fitted$niter, "iteration")), "Raise `maxiter`."
    )
  }
  if (isFALSE(fitted$trend_converged)) {
    fitted$converged <- FALSE
    warn(
      "convergence", "The fit of the trend stopped before it converged.",
      "Its steps are limited, whatever `maxiter` is.",
      "Look at plot(fit, \"trend\"). Transform or leave out a covariate that it follows poorly."
    )
  }
  own_kernels <- options$kind == "none" && length(options$g) == 0 && !options$singlecomp
  mode <- core_prior_mode(fitted$g, "precision" %in% c(fitted$family, options$unimodal))
  family <- if (own_kernels) "none" else mode$family
  list(
    fitted.g = new_igmix(fitted$g, mode$mode),
    unimodal = options$unimodal,
    opt.unimodal = family,
    fit = list(
      loglik = fitted$loglik, converged = fitted$converged, niter = fitted$niter, gap = fitted$gap,
      gain = fitted$gain, single = if (!is.null(fitted$single)) new_igmix(fitted$single),
      parameters = parameter_count(length(fitted$g$pi), family, options) + sum(trend$terms),
      nobs = rounding$above, zeros = 0, ties = sum(tied, fitted$low_outliers, 0),
      floor = rounding$floor
    ),
    prior.trend = trend,
    tied = tied,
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
