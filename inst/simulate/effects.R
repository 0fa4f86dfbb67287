# Simulated effects, for the tests, benchmarks and vignettes.

# The effects that are not zero, as mixtures of normals: Table 2 of Stephens (2017).
effect_scenarios <- list(
  spiky = list(pi = c(0.4, 0.2, 0.2, 0.2), mean = rep(0, 4), sd = c(0.25, 0.5, 1, 2)),
  `near-normal` = list(pi = c(2, 1) / 3, mean = c(0, 0), sd = c(1, 2)),
  `flat-top` = list(pi = rep(1 / 7, 7), mean = seq(-1.5, 1.5, by = 0.5), sd = rep(0.5, 7)),
  skew = list(pi = c(1 / 4, 1 / 4, 1 / 3, 1 / 6), mean = c(-2, -1, 0, 1), sd = c(2, 1.5, 1, 1)),
  `big-normal` = list(pi = 1, mean = 0, sd = 4),
  bimodal = list(pi = c(0.5, 0.5), mean = c(-2, 2), sd = c(1, 1))
)

# Its Table 1: how often the 95% lower credible bound lay below the effect, among all genes and
# among the negative and the positive discoveries.
paper_coverage <- lapply(
  list(
    all = c(90, 94, 95, 94, 96, 96, 87, 93, 94, 93, 96, 96, 88, 93, 94, 94, 96, 96),
    negative = c(93, 94, 100, 94, 95, 98, 88, 90, 93, 91, 94, 94, 87, 87, 92, 93, 94, 94),
    positive = c(94, 94, 94, 86, 95, 96, 93, 93, 93, 84, 95, 95, 92, 92, 93, 92, 95, 95)
  ),
  function(percent) {
    names <- list(c("normal", "uniform", "halfuniform"), names(effect_scenarios))
    matrix(percent / 100, 3, byrow = TRUE, dimnames = names)
  }
)

#' True effects and their estimates
#'
#' @param scenario A list, as above.
#' @param genes A number.
#' @param null A number: the probability that an effect is zero.
#' @param error A numeric vector of standard errors: one, or one per gene.
#' @param df A numeric vector: the degrees of freedom of the noise.
#' @return A list of `effect`, `betahat`, `sebetahat`, `null`, and the true `prior`, as the
#'   arguments of `normalmix()`.
simulate_effects <- function(scenario, genes, null = stats::runif(1), error = 1, df = Inf) {
  prior <- list(
    pi = c(null, (1 - null) * scenario$pi), mean = c(0, scenario$mean), sd = c(0, scenario$sd)
  )
  k <- sample.int(length(prior$pi), genes, replace = TRUE, prob = prior$pi)
  effect <- stats::rnorm(genes, prior$mean[k], prior$sd[k])
  list(
    effect = effect, betahat = effect + error * stats::rt(genes, df),
    sebetahat = rep_len(error, genes), null = null, prior = prior
  )
}

#' Estimates like those of an expression study: a fifth change, and the errors vary
#'
#' @inheritParams simulate_effects
typical_effects <- function(genes, df = Inf) {
  error <- 1 / sqrt(stats::rgamma(genes, 5, 5))
  simulate_effects(effect_scenarios$`near-normal`, genes, 0.8, error, df)
}

#' How many 95% lower bounds lie below the effect, and of how many, in the groups of Table 1
#'
#' @param shrunk A result of `ash()`.
#' @param effect A numeric vector: the truth.
coverage_counts <- function(shrunk, effect) {
  covered <- stats::confint(shrunk, level = 0.9)[, 1] <= effect
  sign <- sign(shrunk$result$PosteriorMean) * (shrunk$result$lfsr < 0.05)
  groups <- cbind(all = TRUE, negative = sign < 0, positive = sign > 0)
  rbind(covered = colSums(groups & covered), total = colSums(groups))
}

#' The true and false discoveries at 5% of three analyses of one experiment
#'
#' @param data A list from `simulate_expression()`.
#' @param ... Arguments of `ash()`.
#' @return A matrix with a column for `ash()` on `raw` standard errors, the `joint` method, and
#'   `limma` with the Benjamini-Hochberg adjustment.
discovery_counts <- function(data, ...) {
  fit <- limma::lmFit(data$y, data$design)
  raw_error <- fit$stdev.unscaled[, 2] * fit$sigma
  rates <- cbind(
    raw = vash::ash(fit$coefficients[, 2], raw_error, df = fit$df.residual, ...)$result$qvalue,
    joint = vash::ash(vash::vash(fit), 2, ...)$result$qvalue,
    limma = stats::p.adjust(limma::eBayes(fit)$p.value[, 2], "BH")
  )
  called <- rates <= 0.05
  rbind(true = colSums(called & data$effect != 0), false = colSums(called & data$effect == 0))
}
