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
  # A missing subscript cannot be passed on once a package has set S4 methods for `[`.
  given <- 1 + (!missing(i)) + 2 * (!missing(j))
  pick <- function(fit) switch(given, fit, fit[i, ], fit[, j], fit[i, j])
  if (!has_mixture(x)) return(pick(without_mixture(x)))

  # limma picks the rows. Their numbers ride along in a field that it subsets.
  plain <- without_mixture(x, also = if (!missing(j)) c("F", "F.p.value"))
  plain$df.prior <- seq_len(nrow(x))
  if (!is.null(plain[["var.prior"]])) names(plain$var.prior) <- colnames(x) # To be picked by name.
  fields <- fit_fields(pick(plain))
  fields$var.prior <- unname(fields[["var.prior"]])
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
