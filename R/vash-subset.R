#' A fit as a plain `MArrayLM`
#'
#' @param fit A `VashFit`.
#' @param also A character vector of other fields to leave out.
#' @noRd
without_mixture <- function(fit, also = character()) {
  as_limma_class(fit_fields(fit, without = c(mixture_fields, also)), "MArrayLM")
}

#' @rdname vash-methods
#' @export
`[.VashFit` <- function(x, i, j, ...) {
  if (nargs() - ...length() < 3) {
    abort("argument", "A fit needs two subscripts.", remedy = "Use fit[genes, ] or fit[, coefs].")
  }
  if (!has_mixture(x)) return(without_mixture(x)[i, j])

  # limma picks the rows. Their numbers ride along in a field that it subsets.
  plain <- without_mixture(x, also = if (!missing(j)) c("F", "F.p.value"))
  plain$df.prior <- seq_len(nrow(x))
  fields <- fit_fields(plain[i, j])
  rows <- fields$df.prior
  fields$df.prior <- x$df.prior[rows]

  prior <- fit_fields(x)[intersect(mixture_fields, names(x))]
  for (name in intersect(c("covariate", "factor"), names(prior$prior.trend))) {
    prior$prior.trend[[name]] <- prior$prior.trend[[name]][rows]
  }
  fields$s2.prior <- prior_variances(prior)
  fit <- as_limma_class(c(fields, prior), "VashFit")
  if (!missing(j) && !is.null(x[["F"]])) {
    test <- mixture_f_test(fit, as.matrix(fit$coefficients))
    fit$F <- test[["f"]]
    fit$F.p.value <- test$f_p_value
  }
  fit
}

#' The F-test that all of some coefficients are zero
#'
#' @param fit A `VashFit`.
#' @param estimates A numeric matrix in the shape of its coefficients.
#' @noRd
mixture_f_test <- function(fit, estimates) {
  moderate(
    residual_variances(fit), fit, c("f", "f_p_value"), estimates, as.matrix(fit$stdev.unscaled),
    whitening_matrix(fit)
  )
}
