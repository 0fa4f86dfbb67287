# What to tell the user about coefficients and contrasts that cannot be estimated.

#' Each dependent column of a design as a combination of the columns that are kept
#'
#' @param model A list from `linear_model()`.
#' @return A matrix, kept by dependent columns, with zeros for what is only rounding error.
#' @noRd
aliases <- function(model) {
  dependent <- model$design[, -model$kept, drop = FALSE]
  combination <- qr.coef(model$decomposition, dependent)[model$kept, , drop = FALSE]
  length_of <- function(x) sqrt(colSums(x^2))
  negligible <- 1e-7 * outer(1 / length_of(model$reduced_design), length_of(dependent))
  replace(combination, abs(combination) <= negligible, 0)
}

#' Refuse contrasts that name a dependent column, unless the design determines them all the same
#'
#' @param contrasts A numeric matrix.
#' @param model A list from `linear_model()`.
#' @noRd
refuse_aliased <- function(contrasts, model) {
  if (length(model$kept) == nrow(contrasts)) return(invisible())
  given <- contrasts[-model$kept, , drop = FALSE]
  rest <- contrasts[model$kept, , drop = FALSE]
  combination <- aliases(model)
  differs <- abs(given - crossprod(combination, rest)) >
    1e-7 * crossprod(abs(combination), abs(rest))
  refuse_values(
    colSums(differs) > 0 & colSums(given != 0) > 0, "contrasts",
    "impossible to estimate with this design", colnames(contrasts),
    "Some columns of the design are combinations of others: see limma::nonEstimable()."
  )
}

#' Name the design's dependent columns, as `limma::lmFit()` does, and those that absorb them
#'
#' @param model A list from `linear_model()`.
#' @noRd
report_aliases <- function(model) {
  if (length(model$kept) == ncol(model$design)) return(invisible())
  names <- gene_labels(colnames(model$design), ncol(model$design))
  cat("Coefficients not estimable:", names[-model$kept], "\n")
  absorbing <- names[model$kept][rowSums(aliases(model) != 0) > 0]
  if (length(absorbing) > 0) {
    inform(
      "confounded", "Some columns of the design are combinations of others, and are left out.",
      sprintf("They are confounded with the coefficients of %s.", toString(absorbing)),
      "To test one of those, fix the design first: drop unused levels and confounded terms."
    )
  }
}

#' Warn of the genes that missing values leave with only some of their coefficients
#'
#' @param fit A list from `fit_linear_model()`.
#' @param model A list from `linear_model()`.
#' @noRd
report_partial_genes <- function(fit, model) {
  if (!anyNA(fit$coefficients)) return(invisible())
  estimated <- rowSums(!is.na(fit$coefficients))
  partial <- sum(estimated > 0 & estimated < ncol(model$reduced_contrasts))
  if (partial > 0) {
    warn(
      "missing",
      sprintf("Missing values leave %s without some coefficients.", count_of(partial, "gene")),
      remedy = "Those are NA. To compare the groups in which a gene has values, use `contrasts`."
    )
  }
}
