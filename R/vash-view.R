#' A result of `vash()` in one shape, whether it came from vectors or from a limma fit
#'
#' @param x A `vash` or a `VashFit`.
#' @return A list of `names`, `variances` (with their trend), `s2.post`, and the matrices
#'   `estimates`, `unscaled` and `p.value`, which are `NULL` if nothing was tested.
#' @noRd
result_view <- function(x) {
  check_format(x)
  view <- if (inherits(x, "vash")) {
    tested <- !is.null(x$data$betahat)
    list(
      names = names(x$sd.post), variances = scaled_variances(x$data), s2.post = x$sd.post^2,
      estimates = if (tested) cbind(betahat = x$data$betahat),
      unscaled = if (tested) matrix(x$data$scale, length(x$sd.post)),
      p.value = if (tested) cbind(betahat = x$pvalue)
    )
  } else {
    x <- with_current_tests(x)
    list(
      names = fit_gene_ids(x), variances = residual_variances(x), s2.post = x$s2.post,
      estimates = as.matrix(x$coefficients), unscaled = as.matrix(x$stdev.unscaled),
      p.value = x$p.value
    )
  }
  view$variances <- with_prior_trend(view$variances, x)
  view
}

#' Whether a fit's statistics are the mixture's, and not those of a later `eBayes()` or `treat()`
#'
#' @param fit An `MArrayLM`.
#' @noRd
has_mixture <- function(fit) {
  if (is.null(fit[["fitted.g"]]) || is.null(fit[["s2.prior"]])) return(FALSE)
  expected <- prior_variances(check_format(fit))
  length(fit$s2.prior) == length(expected) && !any(abs(fit$s2.prior / expected - 1) > 1e-10)
}

#' A fit's `s2.prior`: one value, or with a trend one a gene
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
      "stale", "This fit's statistics are no longer those of the mixture.",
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

#' What `eBayes()` would make of the same variances, zeros included
#'
#' @param x A `vash` or a `VashFit`.
#' @param variances A list from `result_view()`.
#' @return `NULL` if there are too few genes. Otherwise a list of the prior's `df`, and each gene's
#'   `s2.prior`, `s2.post` and `total_df`, which are `NA` for a gene that limma cannot take.
#' @noRd
limma_prior <- function(x, variances) {
  size <- length(variances$sd)
  df <- pmin(rep_len(variances$df, size), 1e10) # limma takes neither infinite df nor extreme units.
  unit <- typical_variance(x$fitted.g)
  covariate <- if (isTRUE(x$prior.trend$terms > 0)) x$prior.trend[["covariate"]]
  genes <- which(df == 0 | (df > 0 & is.finite(variances$sd)))
  if (!is.null(covariate)) genes <- genes[is.finite(covariate[genes])]
  if (length(intersect(genes, informative_genes(variances, x$fit$floor))) < 3) return(NULL)

  squeezed <- suppressWarnings(
    limma::squeezeVar(variances$sd[genes]^2 / unit, df[genes], covariate[genes])
  )
  in_place <- function(values) replace(rep(NA_real_, size), genes, values)
  list(
    df = squeezed$df.prior, s2.prior = in_place(unit * squeezed$var.prior),
    s2.post = in_place(unit * squeezed$var.post),
    total_df = pmin(df + squeezed$df.prior, sum(df[genes]))
  )
}
