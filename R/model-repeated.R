# One random intercept: each gene's samples from one subject share a correlation.
#
# One pass over the data gives each gene's likelihood on a grid of correlations. Their prior is
# fitted, and a second pass averages each contrast over the gene's posterior. A correlation that is
# given makes a grid of one point, and needs no prior.

#' @param subjects A list from `read_subjects()`.
#' @return A list from `new_error_model()`.
#' @noRd
intercept_errors <- function(subjects) {
  given <- !is.null(subjects$correlation)
  new_error_model(
    function(source, model) least_squares(source, model, also = profile_block),
    if (given) given_correlation_priors else correlation_priors,
    if (given) given_correlation_estimates else correlation_estimates,
    terms = subjects$name, subjects = subjects,
    grid = if (given) subjects$correlation else correlation_grid(subjects)
  )
}

#' A block's `log_s2` and `loglik` on the grid, `df` and `peak`
#'
#' @param block A list from `read_block()`.
#' @param model A list from `new_model()`.
#' @noRd
profile_block <- function(block, model) {
  errors <- model$errors
  core_profile_correlations(
    block, model$reduced_design, errors$subjects$index, errors$grid, thread_count()
  )
}

#' The operations `priors` and `estimates` for a given correlation, which leaves an ordinary fit
#' @noRd
given_correlation_priors <- function(source, model, residuals, settings, fit_prior) {
  log_s2 <- c(residuals$genes$log_s2)
  # The core raises a variance of zero to `least_variance`, for the sake of its logarithm.
  sd <- replace(
    exp(log_s2 / 2) * (log_s2 > log(2 * least_variance)), residuals$genes[["df"]] == 0, NA
  )
  variances <- replace(residuals$variances, c("sd", "design"), list(sd, NA))
  list(variances = variances, prior = fit_prior(NULL, variances, settings))
}

given_correlation_estimates <- function(source, model, residuals, priors) {
  # A variance of 1, known exactly, leaves the unscaled errors.
  zeros <- numeric(length(source$rows))
  certain <- list(weights = matrix(zeros + 1), log_means = matrix(zeros), log_variance = zeros)
  given <- model$errors$grid
  own <- average_contrasts(source, model, certain, given)
  new_estimates(
    own$means, own$errors, own_covariances(own$factors, own$errors, model),
    shared_covariance(residuals$shared_weights, model, given),
    fields = list(
      block = model$errors$subjects$block, correlation = given,
      variance.share = intercept_shares(given + 0 * priors$variances$average, source$ids, model)
    )
  )
}

#' The operation `estimates`, with `priors` from `correlation_priors()`
#' @noRd
correlation_estimates <- function(source, model, residuals, priors) {
  posterior <- priors$posterior
  own <- average_contrasts(
    source, model, posterior[c("weights", "log_means", "log_variance")], priors$grid
  )
  # As in an ordinary fit, a variance that has overflowed leaves no test.
  overflowed <- which(residuals$genes[["df"]] > 0 & !is.finite(priors$variances$sd))
  sd <- replace(posterior$sd, overflowed, NA)
  own$df[overflowed, ] <- NA
  correlations <- replace(c(posterior$weights %*% priors$grid), is.na(priors$variances$average), NA)
  unscaled <- own$errors / sd
  new_estimates(
    own$means, unscaled, own_covariances(own$factors, unscaled, model),
    shared_covariance(residuals$shared_weights, model, priors$record$consensus), own$df, sd^2,
    list(
      block = model$errors$subjects$block, block.prior = priors$record,
      block.correlation = stats::setNames(correlations, source$ids),
      variance.share = intercept_shares(correlations, source$ids, model)
    )
  )
}

#' The field `variance.share`, from a numeric vector of the genes' `correlations` and their `ids`
#' @noRd
intercept_shares <- function(correlations, ids, model) {
  shares <- pmax(correlations, 0)
  matrix(c(shares, 1 - shares), ncol = 2, dimnames = list(ids, c(model$errors$terms, "residual")))
}

#' The second pass over the data: each contrast's posterior `means`, `errors` and `df`
#'
#' @param source A list from `weighted_source()`.
#' @param posterior A list of all genes' `weights`, `log_means` and `log_variance` on the `grid`.
#' @param grid A numeric vector of correlations.
#' @inheritParams profile_block
#' @return A list of those, and of the `factors` of the contrasts' correlation, with a row per gene.
#' @noRd
average_contrasts <- function(source, model, posterior, grid) {
  source$per_gene <- posterior
  keep <- keeps_factors(model, length(source$rows))
  bind_fields(
    over_blocks(source, "Fitting the random intercept", average_block, model, grid, keep), source
  )
}

#' @inheritParams average_contrasts
#' @param keep_factors A flag.
#' @noRd
average_block <- function(block, model, grid, keep_factors) {
  core_average_contrasts(
    block, model$reduced_design, model$reduced_contrasts, model$errors$subjects$index, grid,
    keep_factors, thread_count()
  )
}

#' The contrasts' unscaled covariance for a gene with all its values, as in limma
#'
#' @param weights A numeric vector: those that all genes share.
#' @param correlation A number.
#' @inheritParams profile_block
#' @noRd
shared_covariance <- function(weights, model, correlation) {
  design <- sqrt(weights) * model$reduced_design
  subject <- model$errors$subjects$index
  sizes <- tabulate(subject)
  means <- group_means(design, subject)
  whitened <- (design - means) / sqrt(1 - correlation) +
    means / sqrt(1 + (sizes[subject] - 1) * correlation)
  crossprod(backsolve(qr.R(qr(whitened, tol = 0)), model$reduced_contrasts, transpose = TRUE))
}
