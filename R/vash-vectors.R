#' Shape the result of `vash()` on vectors
#'
#' @param moderated A list from `moderated_estimates()`.
#' @param call The call to record.
#' @param qvalues A flag: are these all the genes, so that q-values can be found?
#' @noRd
vector_result <- function(moderated, call, qvalues = TRUE) {
  data <- moderated$fit$data
  matrices <- c("weight", "shape", "rate")
  wanted <- c("variance", matrices, "loglik", if (!is.null(data$betahat)) "p_value")
  posterior <- gene_posteriors(moderated, wanted)
  prior <- with_gene_totals(moderated$prior, posterior)
  # The Jacobian turns the log density of (sehat / scale)^2 into that of sehat^2.
  scales <- log(data$scale[[1]]) * prior$fit$nobs
  if (length(data$scale) > 1) {
    scales <- sum(log(data$scale[informative_genes(moderated$variances, prior$fit$floor)]))
  }
  prior$fit$loglik <- prior$fit$loglik - 2 * scales

  names <- moderated$variances$names
  named <- function(x) if (!is.null(x)) stats::setNames(as.vector(x), names)
  if (!is.null(names)) for (field in matrices) rownames(posterior[[field]]) <- names
  pvalue <- named(posterior$p_value)
  genes <- list(
    sd.post = named(sqrt(posterior$variance)), PosteriorPi = posterior$weight,
    PosteriorShape = posterior$shape, PosteriorRate = posterior$rate, pvalue = pvalue,
    qvalue = if (qvalues && !is.null(pvalue)) storey_qvalues(pvalue)
  )
  structure(c(prior[1], genes, prior[-1], list(call = call, data = data)), class = "vash")
}
