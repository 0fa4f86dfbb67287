# From expression data in any container to the fields of a limma fit.

#' The arguments of `vash()` on expression data
#'
#' Every method passes its other arguments here, so a new one needs adding nowhere else.
#'
#' @inheritParams vash.matrix
#' @inheritParams prior_settings
#' @noRd
model_settings <- function(..., design = NULL, contrasts = NULL, weights = NULL, data = NULL,
                           counts = NULL, sample_weights = FALSE, block = NULL, correlation = NULL,
                           filter = NULL, normalize = NULL,
                           assay = NULL, BPPARAM = NULL, # nolint: object_name_linter.
                           .others = NULL) {
  if (any(c("method", "ndups") %in% ...names())) {
    abort(
      "argument", "`method` and `ndups` are arguments of limma::lmFit().",
      remedy = "Fit the model first: vash(limma::lmFit(y, design, ...))."
    )
  }
  own <- setdiff(names(formals()), c("...", ".others"))
  c(mget(own), prior_settings(..., .others = c(.others, own)))
}

#' Fit the linear model to expression data, and then run the next stage
#'
#' @param y Expression data in any container.
#' @param settings A list from `model_settings()`.
#' @param next_stage A function of a list like that of `read_fit()`. It may read the data again.
#' @noRd
fit_expression <- function(y, settings, next_stage) {
  with_weighted_experiment(y, settings, function(experiment, model) {
    fit <- fit_linear_model(experiment, model)
    report_partial_genes(fit, model)
    fit$study <- study_record(model, settings$contrasts)
    if (!is.null(model$subjects)) fit <- with_random_intercept(fit, experiment, model)
    next_stage(fit)
  })
}

#' Read the data, their model and their weights, and then run the next stage
#'
#' @inheritParams fit_expression
#' @param next_stage A function of a list from `with_weights()` and one from `linear_model()`, with
#'   the `subjects` of a random intercept. Any workers stay up until it returns.
#' @noRd
with_weighted_experiment <- function(y, settings, next_stage) {
  experiment <- read_experiment(
    y, settings$assay, settings$counts, settings$data, settings$filter, settings$normalize
  )
  experiment <- with_sample_sheet(experiment, settings$data, settings$design)
  experiment <- with_given_weights(experiment, settings$weights)
  terms <- split_random_term(settings$design)
  design <- design_matrix(terms$design, experiment)
  model <- linear_model(design, contrast_matrix(settings$contrasts, design))
  model$subjects <- read_subjects(terms$grouping, settings, experiment, model)
  report_aliases(model)
  groups <- variance_groups(settings$sample_weights, experiment, settings$design)
  experiment <- with_blocks(experiment, settings$BPPARAM)
  if (!is.null(experiment$blocks)) check_covariates(experiment, settings)
  several_passes <- !is.null(experiment$counts) || !is.null(groups) || !is.null(model$subjects) ||
    !is.null(experiment$normalize)
  if (several_passes && start_workers(settings$BPPARAM)) {
    on.exit(try(BiocParallel::bpstop(settings$BPPARAM), silent = TRUE))
  }
  next_stage(with_weights(experiment, model$reduced_design, groups), model)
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
  for (label in names(settings$references)) {
    reference_rows(unread, settings$references[[label]], label)
  }
}
