# From expression data in any container to the fields of a limma fit.

#' The arguments of `vash()` on expression data
#'
#' Every method passes its other arguments here, so a new one needs adding nowhere else.
#'
#' @inheritParams vash.matrix
#' @inheritParams prior_settings
#' @noRd
model_settings <- function(..., design = NULL, contrasts = NULL, weights = NULL, data = NULL,
                           assay = NULL, BPPARAM = NULL, # nolint: object_name_linter.
                           .others = NULL) {
  if (any(c("block", "correlation", "method", "ndups") %in% ...names())) {
    abort(
      "argument", "`block`, `correlation`, `method` and `ndups` are arguments of limma::lmFit().",
      remedy = "Fit the model first: vash(limma::lmFit(y, design, ...))."
    )
  }
  own <- setdiff(names(formals()), c("...", ".others"))
  c(mget(own), prior_settings(..., .others = c(.others, own)))
}

#' @param y Expression data in any container.
#' @param settings A list from `model_settings()`.
#' @return A list like that of `read_fit()`.
#' @noRd
fit_expression <- function(y, settings) {
  experiment <- with_sample_sheet(read_experiment(y, settings$assay), settings$data)
  if (is_delayed(experiment$values) || !is.null(settings$BPPARAM)) {
    check_covariates(experiment, settings)
  }
  design <- design_matrix(settings$design, experiment)
  model <- linear_model(design, contrast_matrix(settings$contrasts, design))
  report_aliases(model)
  experiment <- with_weights(experiment, settings$weights, design)
  fit <- fit_linear_model(experiment, model, settings$BPPARAM)
  report_partial_genes(fit, model)
  fit$study <- study_record(model, settings$contrasts)
  fit
}

#' The field `study` of a fit, or `NULL` if there is nothing to record
#'
#' @param model A list from `linear_model()`.
#' @param contrasts The argument of `vash.matrix()`.
#' @return A list of `samples`, the number in each level of each factor; and the text of the
#'   `contrasts` that were given other names.
#' @noRd
study_record <- function(model, contrasts) {
  study <- list(
    samples = lapply(model$study$factors, function(f) c(table(f$values))),
    contrasts = if (is.character(contrasts)) contrasts[nzchar(names(contrasts))]
  )
  if (any(lengths(study) > 0)) study
}

#' Refuse covariates and references that do not match the genes, before a long pass over the data
#'
#' @param experiment A list from `read_experiment()`.
#' @param settings A list from `model_settings()`.
#' @noRd
check_covariates <- function(experiment, settings) {
  unread <- list(sd = numeric(nrow(experiment$values)), names = experiment$ids)
  trend_covariates(settings$trend, unread$names, length(unread$sd), unread$sd)
  if (!is.null(experiment$counts)) return(invisible())
  for (label in names(settings$references)) {
    reference_rows(unread, settings$references[[label]], label)
  }
}
