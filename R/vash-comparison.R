# limma's prior, which summaries and plots show beside the mixture.

#' What `eBayes()` would make of the same variances, zeros included
#'
#' @param x A `vash` or a `VashFit`.
#' @param variances The `variances` of `read_result()`.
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
