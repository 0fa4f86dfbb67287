# The results of the stages, laid out and named as limma::lmFit() and contrasts.fit() have them.

#' The fields of a limma fit, and this package's own fields of the stage `"model"`
#'
#' @param experiment A list from `read_experiment()`.
#' @param model A list from `new_model()`.
#' @param residuals A list from `least_squares()`.
#' @param variances A list from `observed_variances()`: those that the prior is for.
#' @param estimates A list from `new_estimates()`.
#' @noRd
limma_fields <- function(experiment, model, residuals, variances, estimates) {
  design <- model$design
  if (is.null(colnames(design))) colnames(design) <- paste0("x", seq_len(ncol(design)))
  weights <- rep_len(residuals$shared_weights, nrow(design))
  shared <- stats::lm.wfit(model$design, 0 * weights, weights)
  kept <- shared$qr$pivot[seq_len(shared$rank)]
  covariance <- chol2inv(shared$qr$qr, shared$rank)
  dimnames(covariance) <- rep(list(colnames(design)[kept]), 2)

  labels <- list(without_na(rownames(experiment$values)), colnames(design))
  if (!is.null(model$contrasts)) {
    contrasts <- model$contrasts[kept, , drop = FALSE]
    covariance <- crossprod(contrasts, covariance %*% contrasts)
    labels <- c(labels[1], c(dimnames(contrasts), list(NULL, NULL))[2])
  }
  if (!is.null(estimates$shared)) covariance[] <- estimates$shared
  # A column that the design cannot estimate is NA.
  at <- if (is.null(model$contrasts)) match(seq_len(ncol(design)), model$kept) else model$columns
  by_coefficient <- function(x) {
    if (is.null(x)) return(NULL)
    `dimnames<-`(x[, at, drop = FALSE], if (any(lengths(labels) > 0)) labels)
  }
  fields <- list(
    coefficients = by_coefficient(estimates$means),
    stdev.unscaled = by_coefficient(estimates$unscaled),
    sigma = variances$sd, df.residual = rep_len(variances$df, length(variances$sd)),
    cov.coefficients = covariance, pivot = shared$qr$pivot, rank = shared$rank
  )
  if (residuals$complete) fields <- with_lm_fields(fields, if (is.null(estimates$shared)) shared)
  fields$genes <- experiment$genes
  fields$Amean <- experiment$average
  if (is.null(fields$Amean)) fields$Amean <- stats::setNames(variances$average, labels[[1]])
  fields$method <- "ls"
  fields$design <- model$design
  fields$contrasts <- model$contrasts
  fields$genewise <- new_genewise(estimates$covariances, model, fields$coefficients)
  fields$df.contrast <- by_coefficient(estimates[["df"]])
  if (!is.null(estimates$s2)) fields$s2.post <- stats::setNames(estimates$s2, names(fields$sigma))
  c(fields, estimates$fields)
}

#' The layout of limma's fit if all genes have all samples, when it keeps some fields of `lm()`
#'
#' @param fields A list of the statistics.
#' @param shared A list from `lm.wfit()`, or `NULL` if the fit is not by least squares.
#' @noRd
with_lm_fields <- function(fields, shared) {
  if (length(fields$sigma) > 1) names(fields$sigma) <- rownames(fields$coefficients)
  whole_df <- as.integer(fields$df.residual)
  if (all(whole_df == fields$df.residual)) fields$df.residual <- whole_df
  c(
    fields[c("coefficients", "rank")],
    if (!is.null(shared)) list(assign = shared$assign, qr = shared$qr),
    fields[c("df.residual", "sigma", "cov.coefficients", "stdev.unscaled", "pivot")]
  )
}
