# The prior of a random intercept's correlation r, fitted in turn with that of the variances.
#
# Real genes with a high correlation have a large total variance: it is nearer the truth that their
# variance within subjects is like the others'. So the variances' prior is that of the total
# variance times (1 - r)^exponent, up to a constant, and the exponent is estimated.

#' The moderated estimates of a fit whose correlations are still to be estimated
#'
#' @param fit An `unfinished` list from `with_random_intercept()`.
#' @param settings A list from `model_settings()`.
#' @return A list from `new_moderated()`.
#' @noRd
moderate_random_intercept <- function(fit, settings) {
  work <- fit$unfinished
  fit$unfinished <- NULL
  # Ties and zeros are plainest in the ordinary variances, which such genes keep.
  plain <- residual_variances(fit)
  screen <- screen_genes(plain, fixed_floor(settings$prior), leaves_out_ties(settings$prior))
  genes <- informative_genes(plain, screen$floor, screen_fields(screen$reasons)$tied)
  # No reference has this design, so each is also checked by its averages.
  covariates <- prior_covariates(plain, settings, design = NA)

  reml <- fit_by_reml(work, genes, covariates)
  fit$sigma[genes] <- reml$sd
  fit$df.residual[genes] <- reml$df
  variances <- residual_variances(fit)
  moderated <- new_moderated(variances, new_prior(fit, variances, settings, covariates), fit)
  average_over_correlations(moderated, work, reml, genes)
}

#' What the residuals say before the variances have a prior
#'
#' @param work The field `unfinished` of a fit.
#' @param genes A vector of the positions of the genes whose residuals inform their correlation.
#' @param covariates A list from `prior_covariates()`.
#' @return A list of the `exponent`; the `typical` correlation; the `points` of the grid that are in
#'   use, with their `prior` and what each adds to the log variance, its `offsets`; and for each of
#'   `genes`, an `sd` and `df` whose likelihood is like the gene's, whose correlation is unknown.
#' @noRd
fit_by_reml <- function(work, genes, covariates) {
  x <- -log1p(-work$grid)
  fitted <- core_correlations_by_reml(with_informative(work$profiles, genes), x, thread_count())
  own <- lapply(fitted[names(fitted) != "prior"], `[`, genes)
  exponent <- variance_exponent(own$mean_y, own$mean_x, lapply(covariates, `[`, genes))
  centre <- sum(fitted$prior * x)
  # A point that no gene needs has only its share of the core's two pseudo-genes. Such points at
  # the ends of the grid would only take time.
  surplus <- fitted$prior * (length(genes) + 2) - 2 / length(x)
  points <- which(surplus > 1e-4 | length(genes) == 0)
  points <- min(points):max(points)
  c(
    list(
      exponent = exponent, typical = -expm1(-centre), points = points,
      prior = fitted$prior[points], offsets = exponent * (x[points] - centre)
    ),
    core_match_variances(
      own$mean_y - exponent * (own$mean_x - centre),
      own$variance_y - 2 * exponent * own$covariance + exponent^2 * own$variance_x
    )
  )
}

#' The list of all genes' `profiles`, with those at the positions `genes` marked as informative
#' @noRd
with_informative <- function(profiles, genes) {
  c(profiles, list(informative = replace(numeric(length(profiles$df)), genes, 1)))
}

#' The slope of the log variance on `-log(1 - r)`, between 0 and 1, given the covariates
#'
#' Each gene's error in its log variance is independent of all that informs its correlation. So the
#' slope between the two posterior means is that between the true values.
#'
#' @param y,x Numeric vectors: those posterior means.
#' @param covariates A list of vectors or factors of the same length.
#' @noRd
variance_exponent <- function(y, x, covariates) {
  if (length(y) < 3) return(0.5)
  both <- cbind(y = y - mean(y), x = x - mean(x))
  for (covariate in covariates) {
    # Deciles follow a trend closely enough for one slope.
    if (!is.factor(covariate)) {
      deciles <- stats::quantile(unname(covariate), 1:9 / 10, TRUE, FALSE, type = 1)
      covariate <- findInterval(covariate, deciles[!is.na(deciles)])
    }
    both <- both - group_means(both, match(covariate, unique(covariate)))
  }
  # A prior with the mean and variance of the uniform decides if the correlations are all alike.
  sums <- crossprod(both) / max(mean(both[, "y"]^2), 1e-10)
  min(max((sums["x", "y"] + 12 * 0.5) / (sums["x", "x"] + 12), 0), 1)
}

#' Fit the correlations' prior again, now that the variances have one, and estimate the contrasts
#'
#' @param moderated A list from `new_moderated()`.
#' @param reml A list from `fit_by_reml()`.
#' @inheritParams fit_by_reml
#' @return The same, with the estimates and each one's degrees of freedom.
#' @noRd
average_over_correlations <- function(moderated, work, reml, genes) {
  prior <- moderated$prior
  grid <- work$grid
  sizes <- tabulate(work$model$subjects$index)
  consensus <- consensus_correlation(work$profiles$peak[genes], grid, sizes)
  if (!is.null(prior[["left.out"]])) genes <- genes[is.na(prior$left.out[genes])]
  work$grid <- grid[reml$points]
  posterior <- core_correlation_posteriors(
    with_informative(work$profiles, genes), with_ties_raised(moderated), prior$fitted.g,
    reml$points[1], reml$offsets, reml$prior, thread_count()
  )
  estimates <- average_contrasts(work, posterior[c("weights", "log_means", "log_variance")])
  # As in an ordinary fit, a variance that has overflowed leaves no test.
  overflowed <- which(work$profiles$df > 0 & !is.finite(moderated$variances$sd))
  sd <- replace(posterior$sd, overflowed, NA)
  estimates$errors[overflowed, ] <- estimates$df[overflowed, ] <- NA

  fit <- with_estimates(moderated$fit, estimates, estimates$errors / sd, work, consensus)
  fit$df.contrast <- in_estimable_columns(fit$coefficients, estimates$df, work$model)
  fit$s2.post <- stats::setNames(sd^2, names(fit$sigma))
  fit$block.correlation <- replace(c(posterior$weights %*% work$grid), is.na(fit$Amean), NA)
  names(fit$block.correlation) <- moderated$variances$names
  if (max(reml$points) == length(grid)) {
    at_limit <- posterior$weights[, length(reml$points)] > 0.9
    at_limit <- at_limit & seq_along(at_limit) %in% genes
    report_highest_correlations(at_limit, moderated$variances$names)
  }
  fit$block.prior <- list(
    correlation = grid, weight = replace(0 * grid, reml$points, posterior$prior),
    exponent = reml$exponent, typical = reml$typical, consensus = consensus
  )
  new_moderated(moderated$variances, prior, fit)
}

#' Warn of the genes whose correlation lies beyond the grid
#'
#' @param at_limit A logical vector: the genes that are sure to have the highest correlation.
#' @param names A character vector of gene names, or `NULL`.
#' @noRd
report_highest_correlations <- function(at_limit, names) {
  if (!any(at_limit, na.rm = TRUE)) return(invisible())
  warn(
    "highest_correlation",
    "Some genes hardly vary within subjects, so their p-values between subjects may be too small.",
    paste("Their `block.correlation` is at its limit of 0.999.", offenders(at_limit, names)),
    "To compare subjects in those genes, average each subject's samples first."
  )
}
