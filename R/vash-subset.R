#' A fit as a plain `MArrayLM`
#'
#' @param fit A `VashFit`.
#' @param also A character vector of other fields to leave out.
#' @noRd
without_mixture <- function(fit, also = character()) {
  as_limma_class(fit_fields(fit, without = c(mixture_fields, "genewise", also)), "MArrayLM")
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
  # Its columns' numbers ride along too, in a field that it subsets by their names.
  plain$var.prior <- stats::setNames(seq_len(ncol(x)), colnames(x))
  fields <- fit_fields(pick(plain))
  columns <- unname(fields$var.prior)
  fields$var.prior <- x[["var.prior"]][columns]
  rows <- fields$df.prior
  fields$df.prior <- x$df.prior[rows]
  if (length(x[["treat.lfc"]]) > 1) fields$treat.lfc <- x$treat.lfc[rows]

  prior <- fit_fields(x)[intersect(mixture_fields, names(x))]
  prior$prior.trend <- subset_trend(prior[["prior.trend"]], rows)
  prior$tied <- prior[["tied"]][rows]
  fields$s2.prior <- prior_variances(prior)
  genewise <- current_genewise(x)
  if (!is.null(genewise)) {
    fields$genewise <- subset_genewise(genewise, if (!missing(i)) rows, if (!missing(j)) columns)
  }
  fit <- c(fields, prior)
  if (!missing(j) && !is.null(x[["F"]])) {
    test <- mixture_f_test(fit)
    fit$F <- test[["f"]]
    fit$F.p.value <- test$f_p_value
  }
  as_limma_class(fit, "VashFit")
}

#' The F-test that all of a fit's coefficients are zero
#'
#' @param fit A `VashFit`, or a list of its fields.
#' @param estimates A numeric matrix to test in place of the coefficients, or `NULL`.
#' @noRd
mixture_f_test <- function(fit, estimates = NULL) {
  hypothesis <- joint_hypothesis(fit, estimates = estimates)
  moderate(residual_variances(fit), fit, c("f", "f_p_value"), hypothesis = hypothesis)
}
