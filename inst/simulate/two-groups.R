# The simulations of Bar et al. (2010), for the tests, benchmarks and vignettes.

# The shape and scale of the gamma precisions. Both give variances of mean 3.
two_groups_precisions <- list(
  low = c(alpha = 5, beta = 1 / 12), high = c(alpha = 2.1, beta = 10 / 33)
)

#' Two groups of samples, in which the first genes differ
#'
#' @param genes,samples Numbers: how many genes, and how many samples in each group.
#' @param p1,p2 Numbers: the shares of genes whose effects have mean `psi` and `-psi`.
#' @param psi,sigma2_psi Numbers: the mean and variance of the effects.
#' @param variability A string, `"low"` or `"high"`: that of the variances.
#' @param v0 A number, or `NULL`. If given, the effects' variance is `v0` times the gene's, as in
#'   limma's model.
#' @param tau A number: the difference that all genes share.
#' @return A list of `y`, `group`, each gene's `effect` and whether it `changed`, and the `truth`.
two_groups <- function(genes = 2000, samples = 6, p1 = 0.05, psi = 3, sigma2_psi = 1,
                       variability = "high", v0 = NULL, tau = 0, p2 = 0) {
  prior <- two_groups_precisions[[variability]]
  variance <- 1 / stats::rgamma(genes, prior[["alpha"]], scale = prior[["beta"]])
  counts <- round(c(p1, p2) * genes)
  side <- rep(c(1, -1, 0), c(counts, genes - sum(counts)))
  spread <- if (is.null(v0)) sigma2_psi else v0 * variance
  effect <- side * stats::rnorm(genes, psi, sqrt(spread))
  y <- matrix(stats::rnorm(genes * 2 * samples, sd = sqrt(variance)), genes)
  y[, seq_len(samples)] <- y[, seq_len(samples)] + tau + effect
  list(
    y = y, group = rep(c("a", "b"), each = samples), effect = effect, changed = side != 0,
    truth = c(
      prior, tau = tau, psi = psi, sigma2_psi = if (is.null(v0)) sigma2_psi else v0,
      p1 = p1, p2 = p2
    ),
    scaled = !is.null(v0)
  )
}

#' The limma fit of such data, whose second coefficient is the difference
#'
#' @param data A list from `two_groups()`.
two_groups_fit <- function(data) {
  limma::lmFit(data$y, cbind(baseline = 1, difference = data$group == "a"))
}

#' The optimal rule: each gene's `log.lr` and `lfdr` under the true hyperparameters
#'
#' @param data A list from `two_groups()`, with `p2 = 0`.
#' @param variance A string: `"integrate"`, `"published"` or `"mode"`, as in `lemma()`.
two_groups_oracle <- function(data, variance = "integrate") {
  truth <- as.list(data$truth)
  fit <- two_groups_fit(data)
  d <- fit$coefficients[, 2] - truth$tau
  unscaled <- fit$stdev.unscaled[1, 2]^2
  shape <- truth$alpha + fit$df.residual[1] / 2
  squares <- fit$df.residual / 2 * fit$sigma^2
  if (variance == "integrate") {
    precision <- exp(seq(-9, 3, by = 0.3))
    weight <- stats::dgamma(precision, shape, shape) * precision
    s2 <- outer((squares + 1 / truth$beta) / shape, 1 / precision)
  } else {
    rate <- if (variance == "mode") 1 / truth$beta else truth$alpha / truth$beta / (truth$alpha - 1)
    weight <- 1
    s2 <- matrix((squares + rate) / (shape + 1))
  }
  density <- function(mean, spread) {
    drop(matrix(stats::dnorm(d, mean, sqrt(unscaled * s2 + spread)), length(d)) %*% weight)
  }
  spread <- truth$sigma2_psi * if (data$scaled) s2 else 1
  log_ratio <- log(density(truth$psi, spread) / density(0, 0))
  data.frame(log.lr = log_ratio, lfdr = stats::plogis(-log_ratio - stats::qlogis(truth$p1)))
}

#' The share of changed genes whose score exceeds that of 95% of the null genes
#'
#' @param score A numeric vector.
#' @param changed A logical vector.
empirical_power <- function(score, changed) {
  mean(score[changed] > stats::quantile(score[!changed], 0.95))
}
