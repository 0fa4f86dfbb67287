# The linear model of one experiment, for bage_test().

#' Fit an experiment's linear model, and prepare its permutations
#'
#' @param y Expression data in any container.
#' @param design,coef,contrast As for `split_design()`, not yet checked.
#' @param assay A string, a number or `NULL`.
#' @param permute A flag: must the design be one that can be permuted?
#' @return A list of `variances`, as from `observed_variances()`; `effects`, whose squares add up to
#'   each gene's sum of squares for the hypothesis; the `residuals`; the `patterns` of missing
#'   values, each with its `genes`, `samples` and `basis`; the `scheme` of permutation; and the
#'   `fit` to keep.
#' @noRd
fit_experiment <- function(y, design, coef, contrast, assay, permute) {
  experiment <- permutable_experiment(y, assay)
  model <- split_design(experiment_design(design, experiment), coef, contrast)
  whole <- factor_design(model, TRUE)
  if (is.null(whole$basis)) {
    abort(
      "design", "The coefficient or contrast to test cannot be estimated.",
      "It is confounded with other columns of the design.", "See limma::nonEstimable()."
    )
  }
  scheme <- if (permute) permutation_scheme(model, whole$basis)
  design <- cbind(model$free, model$tested)
  tested <- diag(ncol(design))[, ncol(model$free) + seq_len(ncol(model$tested)), drop = FALSE]
  fit <- fit_linear_model(experiment, linear_model(design, tested), residuals = TRUE)

  effects <- array(NA_real_, dim(fit$coefficients))
  unscaled <- matrix(NA_real_, nrow(effects), ncol(model$report))
  patterns <- missing_patterns(fit$residuals)
  for (k in seq_along(patterns)) {
    factors <- factor_design(model, patterns[[k]]$samples)
    if (is.null(factors$basis)) next
    genes <- patterns[[k]]$genes
    effects[genes, ] <- tcrossprod(fit$coefficients[genes, , drop = FALSE], factors$triangle)
    root <- backsolve(factors$triangle, model$report, transpose = TRUE)
    unscaled[genes, ] <- rep(sqrt(colSums(root^2)), each = length(genes))
    patterns[[k]]$basis <- factors$basis
  }

  # What rounding alone leaves of a gene's values is exactly nothing.
  values <- experiment$values
  rounding <- 1e-28 * rowSums(replace(values, !is.finite(values), 0)^2)
  fit$sigma[which(fit$sigma^2 * fit$df.residual <= rounding)] <- 0
  effects[which(effects^2 <= rounding)] <- 0
  list(
    variances = c(
      observed_variances(
        unname(fit$sigma), as.double(fit$df.residual), experiment$ids, average = fit$Amean
      ),
      row_named = are_row_names(experiment$ids, values)
    ),
    effects = effects, residuals = fit$residuals, patterns = patterns, scheme = scheme,
    fit = list(
      coefficients = unname(fit$coefficients) %*% model$report, Amean = unname(fit$Amean),
      stdev.unscaled = unscaled
    )
  )
}

#' An experiment in memory, or an error if its samples cannot be permuted
#'
#' @inheritParams fit_experiment
#' @noRd
permutable_experiment <- function(y, assay) {
  if (is_fit(y)) {
    abort(
      "type", "A permutation test needs the expression values, not a fit.",
      remedy = "Give the expression matrices. For a list of fits, use bage()."
    )
  }
  experiment <- load_experiment(y, assay)
  if (!is.null(experiment$weights)) {
    abort(
      "design", "Data with weights, as from voom(), cannot be permuted validly.",
      "Samples of unequal precision are not exchangeable.",
      "Use bage() on the fits, and then bage_table()."
    )
  }
  values <- experiment$values
  if (max(values, -min(values, 0, na.rm = TRUE), na.rm = TRUE) > 1e139) {
    refuse_values(
      abs(values) > 1e139 & is.finite(values), "ys", "above 1e139",
      rep(experiment$ids, ncol(values)), "Change the units."
    )
  }
  experiment
}

#' Group the genes by the samples that they have. Genes with none are left out.
#'
#' @param y A numeric matrix.
#' @return A list of lists, each with the positions of its `genes` and `samples`.
#' @noRd
missing_patterns <- function(y) {
  if (!anyNA(y)) return(list(list(genes = seq_len(nrow(y)), samples = seq_len(ncol(y)))))
  present <- unname(!is.na(y))
  pattern <- rep(1, nrow(y))
  for (j in seq_len(ncol(y))) {
    key <- 2 * pattern + present[, j]
    pattern <- match(key, key)
  }
  measured <- which(rowSums(present) > 0)
  lapply(unname(split(measured, pattern[measured])), function(genes) {
    list(genes = genes, samples = which(present[genes[1], ]))
  })
}
