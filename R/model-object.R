# The model: what is to be estimated, and how the errors of the samples are related.

#' The model that a call asks for
#'
#' @param experiment A list from `read_experiment()`.
#' @param settings A list from `model_settings()`.
#' @noRd
read_model <- function(experiment, settings) {
  terms <- split_random_terms(settings$design)
  design <- design_matrix(terms$design, experiment)
  model <- new_model(design, contrast_matrix(settings$contrasts, design), function(fixed) {
    read_errors(terms$random, settings, experiment, fixed)
  })
  report_aliases(model)
  model
}

#' A model
#'
#' As in limma, columns of the design that follow from earlier ones are left out for all genes.
#'
#' @param design A numeric matrix from `design_matrix()`.
#' @param contrasts A numeric matrix from `contrast_matrix()`, or `NULL` for the coefficients.
#' @param errors A function from the fixed part of the model to a list from `new_error_model()`.
#' @return A list of the `design`, the `contrasts` and the `errors`; the design's `study`, if it has
#'   one, and `decomposition`; its independent columns `kept`; `reduced_design` and
#'   `reduced_contrasts` on those; and the `columns` of the fit that these contrasts fill.
#' @noRd
new_model <- function(design, contrasts = NULL, errors = function(fixed) independent_errors()) {
  study <- attr(design, "study")
  attr(design, "study") <- NULL
  decomposition <- qr(design)
  kept <- sort(decomposition$pivot[seq_len(decomposition$rank)])
  fixed <- list(
    design = design, study = study, contrasts = contrasts, decomposition = decomposition,
    kept = kept, reduced_design = design[, kept, drop = FALSE],
    reduced_contrasts = diag(length(kept)), columns = kept
  )
  if (!is.null(contrasts)) {
    # contr.poly() and the like leave rounding error where they mean zero.
    contrasts[abs(contrasts) < 1e-15 * apply(abs(contrasts), 2, max)[col(contrasts)]] <- 0
    refuse_aliased(contrasts, fixed)
    fixed$reduced_contrasts <- contrasts[kept, , drop = FALSE]
    fixed$columns <- seq_len(ncol(contrasts))
  }
  c(fixed, list(errors = errors(fixed)))
}

#' An error model: three operations, which are all that the rest of the package knows of it
#'
#' @param variances A function of the `source` and the `model`: what the residuals say of the
#'   variances. It returns a list like that of `least_squares()`.
#' @param priors A function of those, the `residuals`, the `settings` and `fit_prior` (see
#'   `moderated_estimates()`). It returns a list with the genes' `variances` and their `prior`.
#' @param estimates A function of the `source`, the `model`, the `residuals` and the `priors`. It
#'   returns a list from `new_estimates()`.
#' @param terms A character vector: the names of the random terms.
#' @param ... What only these functions read.
#' @noRd
new_error_model <- function(variances, priors, estimates, terms = character(), ...) {
  list(variances = variances, priors = priors, estimates = estimates, terms = terms, ...)
}

#' Each gene's estimates of the `reduced_contrasts`
#'
#' @param means,unscaled Numeric matrices: the estimates, and their errors over the gene's sd.
#' @param covariances A list of the genes' own (see R/model-covariances.R), or `NULL`.
#' @param shared A numeric matrix: the unscaled covariance for a typical gene; or `NULL` for that of
#'   least squares.
#' @param df,s2 `NULL`, if the prior of the variances gives the tests. Or else a matrix of each
#'   estimate's own degrees of freedom, and a vector of the variances that scale `unscaled`.
#' @param fields A named list of further fields of the fit.
#' @noRd
new_estimates <- function(means, unscaled, covariances, shared = NULL, df = NULL, s2 = NULL,
                          fields = NULL) {
  mget(names(formals()))
}

#' The names or numbers of the `reduced_contrasts` in a list from `new_model()`
#' @noRd
contrast_labels <- function(model) {
  if (is.null(model$contrasts)) {
    return(gene_labels(colnames(model$design), ncol(model$design))[model$kept])
  }
  gene_labels(colnames(model$contrasts), ncol(model$contrasts))
}

#' The positions of independent contrasts that span all of them, whatever the design's units
#'
#' @param contrasts,design Numeric matrices.
#' @noRd
independent_contrasts <- function(contrasts, design) {
  decomposition <- qr(contrasts / apply(abs(design), 2, max))
  decomposition$pivot[seq_len(decomposition$rank)]
}
