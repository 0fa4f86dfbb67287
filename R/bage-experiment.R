# The linear model of one experiment, for bage_test().

#' Fit an experiment's linear model, once for each pattern of missing values
#'
#' @param y A matrix of expression values, or an object that holds one.
#' @param design,coef,contrast As for `split_design()`, not yet checked.
#' @param permute A flag: must the design be one that can be permuted?
#' @return A list of `variances`, as from `observed_variances()`; `effects`, whose squares add up to
#'   each gene's sum of squares for the hypothesis; the `residuals`; the `patterns`, each with its
#'   `genes`, `samples` and `basis`; the `scheme` of permutation; and the `fit` to keep.
#' @noRd
fit_experiment <- function(y, design, coef, contrast, permute) {
  y <- expression_matrix(y)
  model <- split_design(experiment_design(design, y), coef, contrast)
  whole <- factor_design(model, TRUE)
  if (is.null(whole$basis)) {
    abort(
      "design", "What is to be tested cannot be estimated.",
      "It is confounded with other columns of the design.", "See limma::nonEstimable()."
    )
  }
  scheme <- if (permute) permutation_scheme(model, whole$basis)

  effects <- estimates <- matrix(NA_real_, nrow(y), ncol(whole$basis))
  residuals <- array(NA_real_, dim(y))
  df <- size <- numeric(nrow(y))
  patterns <- missing_patterns(y)
  for (k in seq_along(patterns)) {
    genes <- patterns[[k]]$genes
    samples <- patterns[[k]]$samples
    factors <- factor_design(model, samples)
    values <- y[genes, samples, drop = FALSE]
    residuals[genes, samples] <- values - tcrossprod(values %*% factors$fitted, factors$fitted)
    df[genes] <- length(samples) - ncol(factors$fitted)
    size[genes] <- rowSums(values^2)
    if (is.null(factors$basis)) next
    effects[genes, ] <- values %*% factors$basis
    estimates[genes, ] <- t(backsolve(factors$triangle, t(effects[genes, , drop = FALSE])))
    patterns[[k]]$basis <- factors$basis
  }

  # What rounding alone leaves of a gene's values is exactly nothing.
  squares <- rowSums(residuals^2, na.rm = TRUE)
  squares[squares <= 1e-28 * size] <- 0
  effects[which(effects^2 <= 1e-28 * size)] <- 0
  list(
    variances = observed_variances(sqrt(squares / replace(df, df == 0, NA)), df, rownames(y)),
    effects = effects, residuals = residuals, patterns = patterns, scheme = scheme,
    fit = list(coefficients = estimates %*% model$report, Amean = unname(row_averages(y)))
  )
}

#' @param y A numeric matrix.
#' @noRd
row_averages <- function(y) {
  means <- rowMeans(y, na.rm = TRUE)
  replace(means, is.nan(means), NA)
}

#' An experiment's values as a matrix of doubles, with `NA` for those that are not finite
#'
#' @param y Expression data, as for `expression_values()`.
#' @noRd
expression_matrix <- function(y) {
  if (inherits(y, "MArrayLM")) {
    abort(
      "type", "A permutation test needs the expression values, not a fit.",
      remedy = "Give the matrices. A list of fits goes to bage()."
    )
  }
  data <- expression_values(y)
  if (!is.null(data$weights)) {
    abort(
      "design", "Data with weights, as from voom(), cannot be permuted validly.",
      "Samples of unequal precision are not exchangeable.",
      "Use bage() on the fits, and then bage_table()."
    )
  }
  if (max(abs(range(data$y, na.rm = TRUE))) > 1e139) {
    names <- rep(rownames(data$y), ncol(data$y))
    refuse_values(abs(data$y) > 1e139, "ys", "above 1e139", names, "Change the units.")
  }
  data$y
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
