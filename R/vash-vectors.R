#' The checked data of `vash()` on vectors
#'
#' @inheritParams vash
#' @param arg A string: what the user calls `sehat`.
#' @noRd
vector_data <- function(sehat, df, betahat = NULL, scale = 1, arg = "sehat") {
  if (missing(sehat)) abort("argument", sprintf("`%s` is missing.", arg))
  sehat <- as_numbers(sehat, arg)
  if (missing(df)) {
    abort(
      "argument", "`df` is missing.", remedy = sprintf("Give the degrees of freedom of `%s`.", arg)
    )
  }
  genes <- length(sehat)
  if (!is.null(betahat)) betahat <- as_per_gene(betahat, "betahat", genes, shared = FALSE)
  if (is.null(names(sehat)) && !is.null(names(betahat))) names(sehat) <- names(betahat)
  scale <- as_per_gene(scale, "scale", genes)
  refuse_values(scale <= 0, "scale", "zero or negative", names(sehat))
  if (!any(is.finite(scale)) && genes > 0) abort("value", "`scale` has no finite value.")
  scale[is.infinite(scale)] <- NA
  list(sehat = sehat, df = as_per_gene(df, "df", genes), betahat = betahat, scale = scale)
}

#' @param data A list from `vector_data()`.
#' @noRd
scaled_variances <- function(data) {
  sd <- if (identical(data$scale, 1)) data$sehat else data$sehat / data$scale
  observed_variances(sd, data$df, names(data$sehat))
}

#' Apply the prior, and shape the result of `vash()` on vectors
#'
#' @param data A list from `vector_data()`.
#' @param variances A list from `scaled_variances()`.
#' @param prior A list from `fit_variance_prior()`.
#' @param call The call to record.
#' @param qvalues A flag: are these all the genes, so that q-values can be found?
#' @noRd
vector_result <- function(data, variances, prior, call, qvalues = TRUE) {
  matrices <- c("weight", "shape", "rate")
  wanted <- c("variance", matrices, "loglik")
  moderated <- if (is.null(data$betahat)) {
    moderate(variances, prior, wanted)
  } else {
    moderate(variances, prior, c(wanted, "p_value"), matrix(data$betahat), matrix(data$scale))
  }
  prior <- with_gene_totals(prior, moderated)
  prior$fit$loglik <- prior$fit$loglik - log_scale_jacobian(data, variances, prior$fit)

  names <- variances$names
  named <- function(x) if (!is.null(x)) stats::setNames(as.vector(x), names)
  if (!is.null(names)) for (field in matrices) rownames(moderated[[field]]) <- names
  pvalue <- named(moderated$p_value)
  genes <- list(
    sd.post = named(sqrt(moderated$variance)),
    PosteriorPi = moderated$weight,
    PosteriorShape = moderated$shape,
    PosteriorRate = moderated$rate,
    pvalue = pvalue,
    qvalue = if (qvalues && !is.null(pvalue)) storey_qvalues(pvalue)
  )
  structure(c(prior[1], genes, prior[-1], list(call = call, data = data)), class = "vash")
}

#' What turns the log density of `(sehat / scale)^2` into that of `sehat^2`
#'
#' @param data A list from `vector_data()`.
#' @param variances A list from `scaled_variances()`.
#' @param fit The `fit` field of a result.
#' @noRd
log_scale_jacobian <- function(data, variances, fit) {
  if (length(data$scale) == 1) return(2 * log(data$scale[[1]]) * fit$nobs)
  2 * sum(log(data$scale[informative_genes(variances, fit$floor)]))
}
