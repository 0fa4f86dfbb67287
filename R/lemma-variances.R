#' The function that gives `moderated_estimates()` the prior of a model of `lemma()`
#'
#' The trend is taken as known: that of `vash()`, or that of `eBayes()` with a geometric mean of 1.
#'
#' @param options A list from `lemma_options()`.
#' @noRd
lemma_prior <- function(options) {
  function(fit, variances, settings) {
    refuse_prior_settings(settings, "lemma()", c("trend", "reference"))
    level <- if (!has_mixture(fit)) limma_trend(fit)
    trend <- if (!is.null(level)) {
      list(factor = exp(replace(level - mean(level, na.rm = TRUE), is.na(level), 0)))
    } else if (has_mixture(fit) || length(settings$given) > 0) {
      quiet <- "vash_message_zero_variance"
      suppressMessages(inherited_prior(fit, variances, settings), quiet)[["prior.trend"]]
    }
    if (!is.null(trend)) variances$trend <- trend$factor
    prior <- fit_variance_prior(variances, prior_options(singlecomp = options$prior != "mixture"))
    report_unused_genes(prior$fit$zeros, prior$fit$ties)
    if (options$prior == "moments") prior$fitted.g <- moment_prior(variances, prior)
    replace(prior, "prior.trend", list(trend))
  }
}

#' What a model of `lemma()` takes each gene's variance to be
#'
#' @param moderated A list of `variances` and their `prior`.
#' @param options A list from `lemma_options()`.
#' @return A list. `weight`, `shape` and `variance` (rate over shape) are matrices that give each
#'   gene's posterior, with an infinite shape if its variance is plugged in. `typical` is one value
#'   a gene, and `df` goes with it in a test, unless the test is `moderated` by the `prior`.
#'   `informative` holds the positions of the genes that were used to estimate that prior.
#' @noRd
lemma_variances <- function(moderated, options) {
  variances <- moderated$variances
  prior <- moderated$prior
  informative <- informative_genes(variances, prior$fit$floor, prior$tied)
  df <- pmin(rep_len(variances$df, length(variances$sd)), most_df)
  observed <- unname(variances$sd^2)
  posterior <- gene_posteriors(moderated, c("variance", "weight", "shape", "rate"))
  result <- list(prior = prior, informative = informative)
  result$moderated <- options$errors == "random" && options$variance == "integrate"
  if (result$moderated) {
    return(c(result, list(
      weight = posterior$weight, shape = posterior$shape,
      variance = posterior$rate / posterior$shape, typical = posterior$variance
    )))
  }

  uses_mean <- c(random = options$variance == "published", fixed = FALSE, homogeneous = TRUE)
  if (uses_mean[[options$errors]]) warn_of_wild_variance(observed, informative, variances$names)
  plugged <- switch(options$errors,
    random = list(typical = variances$trend * laplace_variances(
      posterior, prior$fitted.g, observed / variances$trend, df, informative, options
    )),
    fixed = own_variances(posterior, observed, df, informative),
    homogeneous = list(
      typical = stats::weighted.mean(observed[informative], df[informative]) +
        0 * posterior$variance,
      df = sum(df[informative])
    )
  )
  if (options$variance != "integrate") plugged$df <- Inf
  column <- function(x) matrix(x, length(observed))
  c(result, plugged, list(
    weight = column(1), shape = column(Inf), variance = column(plugged$typical)
  ))
}

#' Warn if one gene makes up nearly all of the mean variance
#'
#' @inheritParams laplace_variances
#' @param names A character vector of gene names, or `NULL`.
#' @noRd
warn_of_wild_variance <- function(observed, informative, names) {
  largest <- informative[which.max(observed[informative])]
  if (length(informative) < 20 || observed[largest] < 0.95 * sum(observed[informative])) {
    return(invisible())
  }
  warn(
    "wild_variance", "This model uses the mean variance, and one gene makes up nearly all of it.",
    sprintf("It is gene \"%s\".", gene_labels(names, length(observed))[largest]),
    "Leave that gene out, or use the default `model` and `variance`."
  )
}

#' The two forms of the paper's Laplace approximation
#'
#' @param posterior A list from `gene_posteriors()`.
#' @param g An `igmix` with one component.
#' @param observed,df Numeric vectors: each gene's residual variance, and its degrees of freedom.
#' @param informative A vector of the positions of the genes that are used.
#' @param options A list from `lemma_options()`.
#' @noRd
laplace_variances <- function(posterior, g, observed, df, informative, options) {
  rate <- if (options$variance == "mode") g$beta else g$alpha * mean(observed[informative])
  squares <- ifelse(df > 0, df / 2 * observed, 0)
  (squares + rate) / (posterior$shape[, 1] + 1)
}

#' Each gene's own variance. One that has none, or a variance of zero, gets the moderated one.
#'
#' @inheritParams laplace_variances
#' @noRd
own_variances <- function(posterior, observed, df, informative) {
  moderated_df <- 2 * rowSums(posterior$weight * posterior$shape)
  list(
    typical = replace(posterior$variance, informative, observed[informative]),
    df = replace(moderated_df, informative, df[informative])
  )
}

#' The inverse gamma that gives the log variances their observed mean and variance
#'
#' @param variances A list from `observed_variances()`.
#' @param prior A list from `fit_variance_prior()`, which says which genes are used.
#' @noRd
moment_prior <- function(variances, prior) {
  genes <- informative_genes(variances, prior$fit$floor, prior$tied)
  df <- rep_len(variances$df, length(variances$sd))[genes]
  unbiased <- log(unname(variances$sd^2 / variances$trend)[genes]) - log_chisq_mean(df)
  excess <- if (length(genes) > 1) stats::var(unbiased) - mean(log_chisq_variance(df)) else 0
  most_shape <- 2^14
  shape <- if (excess > trigamma(most_shape)) limma::trigammaInverse(excess) else most_shape
  new_igmix(list(pi = 1, alpha = shape, beta = exp(mean(unbiased) + digamma(shape))))
}

#' The `estimates` and `se` of the paper's alpha and beta, where beta is one over the rate
#'
#' @param variances A list from `observed_variances()`.
#' @param errors A list from `lemma_variances()`.
#' @param options A list from `lemma_options()`.
#' @param has_prior A flag: do the variances come from the prior in `errors`?
#' @noRd
prior_estimates <- function(variances, errors, options, has_prior) {
  g <- errors$prior$fitted.g
  unknown <- c(alpha = NA_real_, beta = NA_real_)
  if (!has_prior || length(g$pi) > 1) {
    return(list(estimates = unknown, se = unknown))
  }
  estimates <- c(alpha = g$alpha, beta = 1 / g$beta)
  # At its upper bound the shape is not at a peak.
  if (g$alpha >= 2^14 * 0.999) return(list(estimates = estimates, se = unknown))

  at <- errors$informative
  half_df <- pmin(if (length(variances$df) > 1) variances$df[at] else variances$df, most_df) / 2
  if (min(half_df) == max(half_df)) half_df <- half_df[1]
  covariance <- if (options$prior == "moments") {
    moment_covariance(g$alpha, half_df)
  } else {
    relative <- (variances$sd^2 / variances$trend)[at] / g$beta
    invert_information(prior_information(g$alpha, half_df, relative))
  }
  se <- sqrt(diag(covariance) / length(at)) * c(alpha = 1, beta = 1 / g$beta)
  list(estimates = estimates, se = se)
}

#' The observed information of a gene about the shape and the log rate, averaged over genes
#'
#' @param shape A number.
#' @param half_df A numeric vector: one value, or one per gene.
#' @param relative A numeric vector: the variances over the rate.
#' @noRd
prior_information <- function(shape, half_df, relative) {
  prior_share <- 1 / (1 + half_df * relative)
  cross <- mean(prior_share) - 1
  matrix(c(
    trigamma(shape) - mean(trigamma(shape + half_df)), cross,
    cross, mean((shape + half_df) * prior_share * (1 - prior_share))
  ), 2)
}

#' The covariance of the moment estimates of the shape and the log rate, times the number of genes
#'
#' It is the delta method on the cumulants of the log variances.
#'
#' @inheritParams prior_information
#' @noRd
moment_covariance <- function(shape, half_df) {
  cumulant <- function(k) psigamma(half_df, k - 1) + (-1)^k * psigamma(shape, k - 1)
  third <- mean(cumulant(3))
  moments <- matrix(c(mean(cumulant(2)), third, third, mean(cumulant(4) + 2 * cumulant(2)^2)), 2)
  slopes <- rbind(c(0, 1), c(psigamma(shape, 2), trigamma(shape))) / psigamma(shape, 2)
  slopes %*% moments %*% t(slopes)
}
