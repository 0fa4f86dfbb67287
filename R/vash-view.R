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
