# A random intercept: each gene's samples from one subject share a correlation.
#
# With a given correlation the result is an ordinary linear model. Otherwise one pass over the data
# gives each gene's likelihood on a grid of correlations. moderate_random_intercept() fits their
# prior, and a second pass averages each contrast over the gene's posterior.

#' Add the random intercept to the ordinary fit
#'
#' @param fit A list from `fit_linear_model()`.
#' @param experiment A list from `with_weights()`.
#' @param model A list from `linear_model()`, with the `subjects` of `read_subjects()`.
#' @return The fit. Unless the correlation is given, it is `unfinished`: that field is the `work`
#'   that `average_contrasts()` describes, with the genes' `profiles`.
#' @noRd
with_random_intercept <- function(fit, experiment, model) {
  given <- model$subjects$correlation
  work <- list(
    experiment = experiment, model = model, shared_design = shared_design(fit, model),
    grid = if (is.null(given)) correlation_grid(model$subjects) else given
  )
  fit[c("qr", "assign", "genewise")] <- NULL
  fit$block <- model$subjects$block
  parts <- over_blocks(experiment, "Finding the correlations", profile_block, model, work$grid)
  work$profiles <- bind_fields(parts, experiment)
  if (is.null(given)) return(c(fit, list(unfinished = work)))

  # A variance of 1, known exactly, leaves the unscaled errors.
  zeros <- numeric(length(fit$sigma))
  certain <- list(weights = matrix(zeros + 1), log_means = matrix(zeros), log_variance = zeros)
  estimates <- average_contrasts(work, certain)
  fit$sigma[] <- residual_sd(work$profiles)
  fit$correlation <- given
  with_estimates(fit, estimates, estimates$errors, work, given)
}

#' Each gene's `sigma`, from a list that `profile_block()` made for one correlation
#' @noRd
residual_sd <- function(profiles) {
  # The core raises a variance of zero to `least_variance`, for the sake of its logarithm.
  sd <- exp(c(profiles$log_s2) / 2) * (c(profiles$log_s2) > log(2 * least_variance))
  replace(sd, profiles$df == 0, NA)
}

#' The design behind an ordinary fit's `cov.coefficients`, with the weights if all genes share them
#'
#' @inheritParams with_random_intercept
#' @noRd
shared_design <- function(fit, model) {
  if (is.null(fit[["qr"]])) return(model$reduced_design)
  kept <- seq_len(fit$rank)
  qr.Q(fit$qr)[, kept, drop = FALSE] %*% qr.R(fit$qr)[kept, kept, drop = FALSE]
}

#' The first pass over a block of genes: their `log_s2` and `loglik` on the grid, `df` and `peak`
#'
#' @param block A list from `read_block()`.
#' @param grid A numeric vector of correlations.
#' @inheritParams with_random_intercept
#' @noRd
profile_block <- function(block, model, grid) {
  core_profile_correlations(block, model$reduced_design, model$subjects$index, grid, thread_count())
}

#' The second pass over the data: each contrast's posterior `means`, `errors` and `df`
#'
#' @param work A list of the `experiment`, the `model`, its `shared_design`, and the `grid`.
#' @param posterior A list of all genes' `weights`, `log_means` and `log_variance` on that grid.
#' @return A list of those, and of the `factors` of the contrasts' correlation, with a row per gene.
#' @noRd
average_contrasts <- function(work, posterior) {
  contrasts <- work$model$reduced_contrasts
  size <- length(contrasts) * as.double(nrow(posterior$weights))
  keep <- ncol(contrasts) > 1 && size <= most_genewise_values
  experiment <- replace(work$experiment, "per_gene", list(posterior))
  label <- "Fitting the random intercept"
  parts <- over_blocks(experiment, label, average_block, work$model, work$grid, keep)
  bind_fields(parts, experiment)
}

#' @inheritParams profile_block
#' @param keep_factors A flag.
#' @noRd
average_block <- function(block, model, grid, keep_factors) {
  estimates <- core_average_contrasts(
    block, model$reduced_design, model$reduced_contrasts, model$subjects$index, grid, keep_factors,
    thread_count()
  )
  replace(estimates, "factors", list(t(estimates$factors)))
}

#' As `bind_genes()`, for every field of the `parts`
#' @noRd
bind_fields <- function(parts, experiment) {
  lapply(stats::setNames(nm = names(parts[[1]])), \(name) bind_genes(parts, name, experiment))
}

#' Put the estimates and their covariances in a fit
#'
#' @inheritParams with_random_intercept
#' @inheritParams average_contrasts
#' @param estimates A list from `average_contrasts()`.
#' @param unscaled A numeric matrix: their errors over each gene's standard deviation.
#' @param correlation A number: the one for `cov.coefficients`, which all genes share.
#' @noRd
with_estimates <- function(fit, estimates, unscaled, work, correlation) {
  model <- work$model
  fit$coefficients <- in_estimable_columns(fit$coefficients, estimates$means, model)
  fit$stdev.unscaled <- in_estimable_columns(fit$stdev.unscaled, unscaled, model)
  fit$cov.coefficients[] <- shared_covariance(work$shared_design, model, correlation)
  if (ncol(unscaled) == 1) return(fit)

  rows <- list(
    genes = list(separate = rep(TRUE, nrow(unscaled))),
    shared = list(factor = rep(NA_real_, length(model$reduced_contrasts)))
  )
  fit$genewise <- new_genewise(rows, model, fit$coefficients)
  if (ncol(estimates$factors) > 0) {
    fit$genewise$factors <- t(estimates$factors * unscaled[, col(model$reduced_contrasts)])
  }
  fit
}

#' A matrix like `template`, with `values` in the columns that the `model` can estimate
#' @noRd
in_estimable_columns <- function(template, values, model) {
  template[, if (is.null(model$contrasts)) model$kept else TRUE] <- values
  template
}

#' The contrasts' unscaled covariance for a gene with all its values, as in limma
#'
#' @param design A matrix from `shared_design()`.
#' @inheritParams with_random_intercept
#' @param correlation A number.
#' @noRd
shared_covariance <- function(design, model, correlation) {
  subject <- model$subjects$index
  sizes <- tabulate(subject)
  means <- group_means(design, subject)
  whitened <- (design - means) / sqrt(1 - correlation) +
    means / sqrt(1 + (sizes[subject] - 1) * correlation)
  crossprod(backsolve(qr.R(qr(whitened, tol = 0)), model$reduced_contrasts, transpose = TRUE))
}
