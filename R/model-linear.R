# A linear model for each gene, as the fields of a limma fit.

#' Fit the linear model
#'
#' @param experiment A list from `with_weights()`.
#' @param model A list from `linear_model()`.
#' @param residuals A flag: add the matrix of `residuals`? Only for data in memory.
#' @return A list with the fields that `limma::lmFit()` and `limma::contrasts.fit()` would give,
#'   and `genewise`.
#' @noRd
fit_linear_model <- function(experiment, model, residuals = FALSE) {
  in_memory <- is.null(experiment$blocks)
  storage <- genewise_storage(model, nrow(experiment$values), in_memory)
  model$keep <- c(storage, if (residuals) "residuals")
  model$exposed <- exposed_contrasts(model, experiment)
  parts <- over_blocks(experiment, "Fitting the linear model", fit_rows, model)
  rows <- in_row_order(bind_parts(parts), unlist(experiment$blocks))
  refuse_unobserved(rows$genes$Amean)
  report_infinite(sum(rows$pooled$infinite))
  if (is.null(experiment$counts)) check_log_scale(rows$pooled$sampled, experiment$other_assays)
  check_repeated_samples(rows$pooled$sampled, colnames(experiment$values))
  check_group_variances(model$exposed, rows$pooled$scores)

  fit <- without_missing_names(limma_fields(rows, model, experiment))
  if (residuals) fit$residuals <- rows$genes$residuals
  fit$genewise <- new_genewise(rows, model, fit$coefficients)
  c(fit, experiment$record)
}

#' What is to be estimated
#'
#' As in limma, columns of the design that follow from earlier ones are left out for all genes.
#'
#' @param design A numeric matrix from `design_matrix()`.
#' @param contrasts A numeric matrix from `contrast_matrix()`, or `NULL` for the coefficients.
#' @return A list of the arguments; the design's `study`, if it has one, and `decomposition`; its
#'   independent columns `kept`; `reduced_design` and `reduced_contrasts` on those; and the
#'   independent contrasts `tested`.
#' @noRd
linear_model <- function(design, contrasts = NULL) {
  study <- attr(design, "study")
  attr(design, "study") <- NULL
  decomposition <- qr(design)
  kept <- sort(decomposition$pivot[seq_len(decomposition$rank)])
  model <- list(
    design = design, study = study, contrasts = contrasts, decomposition = decomposition,
    kept = kept, reduced_design = design[, kept, drop = FALSE],
    reduced_contrasts = diag(length(kept))
  )
  if (!is.null(contrasts)) {
    # contr.poly() and the like leave rounding error where they mean zero.
    contrasts[abs(contrasts) < 1e-15 * apply(abs(contrasts), 2, max)[col(contrasts)]] <- 0
    refuse_aliased(contrasts, model)
    model$reduced_contrasts <- contrasts[kept, , drop = FALSE]
  }
  model$tested <- independent_contrasts(model$reduced_contrasts, model$reduced_design)
  model
}

#' The names or numbers of the `reduced_contrasts` in a list from `linear_model()`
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

#' Fit a block of genes
#'
#' @param block A list from `read_block()`.
#' @param model A list from `linear_model()`, with `keep`, as `core_linear_model()` takes it, and
#'   any `exposed` contrasts.
#' @return A list of lists, grouped by shape: see `core_linear_model()`. For the checks of the data,
#'   `pooled` gets the `sampled` rows, and their `scores` if some contrast is exposed.
#' @noRd
fit_rows <- function(block, model) {
  rows <- core_linear_model(
    block, model$reduced_design, model$reduced_contrasts,
    if (ncol(model$reduced_contrasts) > 1) model$tested else integer(), as.character(model$keep),
    thread_count()
  )
  rows$pooled$sampled <- sampled_values(block)
  if (!is.null(model$exposed)) {
    block$kept <- block$sampled
    rows$pooled$scores <- t(sample_scores(block, model$reduced_design, 1))
  }
  rows
}

#' Refuse data in which no gene has an average, given the numeric vector `averages`
#' @noRd
refuse_unobserved <- function(averages) {
  if (is.na(averages[1]) && all(is.na(averages))) {
    abort(
      "value", "Nothing is observed: the data have no finite value.",
      remedy = "Check how the table was read, and whether logs were taken of negative values."
    )
  }
}

#' The statistics of the genes and of the design, laid out and named as `limma::lmFit()` has them
#'
#' @param rows A list from `fit_rows()`, for all the genes.
#' @param model A list, as for `fit_rows()`.
#' @param experiment A list from `read_experiment()`.
#' @noRd
limma_fields <- function(rows, model, experiment) {
  design <- model$design
  if (is.null(colnames(design))) colnames(design) <- paste0("x", seq_len(ncol(design)))
  weights <- experiment$weights
  genes <- rows$genes
  complete <- !any(genes$separate) && !rows$shared$lacks_samples
  nothing <- numeric(nrow(design))
  shared <- if (complete && !is.null(weights)) {
    stats::lm.wfit(model$design, nothing, rep_len(weights, nrow(design)))
  } else {
    stats::lm.fit(model$design, nothing)
  }
  kept <- shared$qr$pivot[seq_len(shared$rank)]
  covariance <- chol2inv(shared$qr$qr, shared$rank)
  dimnames(covariance) <- rep(list(colnames(design)[kept]), 2)

  labels <- list(rownames(experiment$values), colnames(design))
  if (!is.null(model$contrasts)) {
    contrasts <- model$contrasts[kept, , drop = FALSE]
    covariance <- crossprod(contrasts, covariance %*% contrasts)
    labels <- c(labels[1], c(dimnames(contrasts), list(NULL, NULL))[2])
  }
  by_coefficient <- function(x) {
    if (is.null(model$contrasts) && ncol(x) < ncol(design)) {
      x <- x[, match(seq_len(ncol(design)), model$kept), drop = FALSE]
    }
    if (any(lengths(labels) > 0)) dimnames(x) <- labels
    x
  }
  fields <- list(
    coefficients = by_coefficient(genes$coefficients),
    stdev.unscaled = by_coefficient(genes$stdev.unscaled), sigma = genes$sigma,
    df.residual = genes$df.residual, cov.coefficients = covariance, pivot = shared$qr$pivot,
    rank = shared$rank
  )
  if (complete) fields <- with_lm_fields(fields, shared)
  fields$genes <- experiment$genes
  fields$Amean <- experiment$average
  if (is.null(fields$Amean)) fields$Amean <- stats::setNames(genes$Amean, labels[[1]])
  fields$method <- "ls"
  fields$design <- model$design
  fields$contrasts <- model$contrasts
  fields
}

#' The layout of limma's fit if all genes have all samples, when it keeps some fields of `lm()`
#'
#' @param fields A list of the statistics.
#' @param shared A list from `lm.fit()`.
#' @noRd
with_lm_fields <- function(fields, shared) {
  if (length(fields$sigma) > 1) names(fields$sigma) <- rownames(fields$coefficients)
  storage.mode(fields$df.residual) <- "integer"
  c(
    fields[c("coefficients", "rank")], list(assign = shared$assign, qr = shared$qr),
    fields[c("df.residual", "sigma", "cov.coefficients", "stdev.unscaled", "pivot")]
  )
}
