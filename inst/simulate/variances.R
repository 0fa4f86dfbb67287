# Simulated variances, for the tests, benchmarks and vignettes.

#' A mixture of inverse gammas for the variance, which is a mixture of gammas for the precision
#'
#' @param weight,shape,rate Numeric vectors.
#' @param unimodal A string: what the paper's tables describe, and measure the error of.
#' @return A list with `draw(n)`, and the `density(x)` and `cdf(x)` of the variance.
inverse_gamma_scenario <- function(weight, shape, rate, unimodal = "variance") {
  mix <- function(f) function(x) Reduce(`+`, lapply(seq_along(weight), \(k) weight[k] * f(x, k)))
  list(
    unimodal = unimodal,
    draw = function(n) {
      k <- sample.int(length(weight), n, replace = TRUE, prob = weight)
      1 / stats::rgamma(n, shape[k], rate[k])
    },
    density = mix(function(x, k) stats::dgamma(1 / x, shape[k], rate[k]) / x^2),
    cdf = mix(function(x, k) stats::pgamma(1 / x, shape[k], rate[k], lower.tail = FALSE))
  )
}

#' A mixture of log-normals for the variance
#'
#' @param weight,meanlog,sdlog Numeric vectors.
#' @param unimodal A string, as above.
log_normal_scenario <- function(weight, meanlog, sdlog, unimodal = "variance") {
  mix <- function(f) {
    function(x) Reduce(`+`, lapply(seq_along(weight), \(k) weight[k] * f(x, meanlog[k], sdlog[k])))
  }
  list(
    unimodal = unimodal,
    draw = function(n) {
      k <- sample.int(length(weight), n, replace = TRUE, prob = weight)
      stats::rlnorm(n, meanlog[k], sdlog[k])
    },
    density = mix(stats::dlnorm),
    cdf = mix(stats::plnorm)
  )
}

# Tables 1 and 2 of Lu and Stephens (2016).
paper_scenarios <- list(
  A = inverse_gamma_scenario(1, 10, 11),
  B = inverse_gamma_scenario(c(0.1, 0.9), c(3, 10), c(4, 11)),
  C = inverse_gamma_scenario(c(0.1, 0.4, 0.5), c(3, 5, 20), c(4, 6, 21)),
  D = log_normal_scenario(c(0.7, 0.3), c(0.0625, 0.64), c(0.25, 0.8)),
  E = inverse_gamma_scenario(1, 10, 9, "precision"),
  F = inverse_gamma_scenario(c(0.1, 0.9), c(2, 10), c(1, 9), "precision"),
  G = inverse_gamma_scenario(c(0.1, 0.4, 0.5), c(2, 5, 30), c(1, 4, 29), "precision"),
  H = log_normal_scenario(c(0.7, 0.3), -c(0.0625, 0.64), c(0.25, 0.8), "precision")
)

# The shapes under which p-values are checked.
calibration_scenarios <- list(
  one = paper_scenarios$A,
  wide = inverse_gamma_scenario(1, 2, 2),
  heavy = paper_scenarios$D,
  outliers = inverse_gamma_scenario(c(0.9, 0.1), c(10, 1.5), c(11, 2.5)),
  humps = inverse_gamma_scenario(c(0.5, 0.5), c(20, 20), c(5, 80)),
  uneven = log_normal_scenario(c(0.7, 0.3), c(0, 2.3), c(0.3, 0.3))
)

#' True variances, their estimates, and estimates of effects
#'
#' @param scenario A list, as above.
#' @param genes A number.
#' @param df A numeric vector: one, or one per gene.
#' @param changed A number: the share of genes with an effect, drawn from N(0, `effect_sd`^2).
#' @param effect_sd A number.
simulate_variances <- function(scenario, genes, df, changed = 0, effect_sd = 2) {
  variance <- scenario$draw(genes)
  effect <- ifelse(seq_len(genes) <= changed * genes, stats::rnorm(genes, sd = effect_sd), 0)
  list(
    variance = variance, effect = effect, df = df,
    sehat = sqrt(variance * stats::rchisq(genes, df) / df),
    betahat = stats::rnorm(genes, effect, sqrt(variance))
  )
}

#' Expression data for two groups
#'
#' @inheritParams simulate_variances
#' @param per_group A number of samples.
#' @return A list of `y`, `design`, and the true `variance` and `effect`.
simulate_expression <- function(scenario, genes, per_group = 3, changed = 0.1, effect_sd = 2) {
  truth <- simulate_variances(scenario, genes, 1, changed, effect_sd)
  treated <- rep(0:1, each = per_group)
  noise <- matrix(stats::rnorm(genes * 2 * per_group, sd = sqrt(truth$variance)), genes)
  y <- stats::runif(genes, 4, 12) + outer(truth$effect, treated) + noise
  rownames(y) <- paste0("gene", seq_len(genes))
  list(
    y = y, design = cbind(baseline = 1, treated = treated),
    variance = truth$variance, effect = truth$effect
  )
}

#' One over the posterior mean precision under the true prior, by numerical integration
#'
#' @param scenario A list, as above.
#' @param s2 A numeric vector of sample variances.
#' @param df A number.
bayes_variance <- function(scenario, s2, df) {
  grid <- exp(seq(-12, 12, by = 0.02))
  at <- seq(min(log(s2)), max(log(s2)), length.out = 200)
  log_prior <- log(scenario$density(grid) * grid)
  estimate <- vapply(exp(at), function(observed) {
    log_weight <- log_prior - df / 2 * (log(grid) + observed / grid)
    weight <- exp(log_weight - max(log_weight))
    sum(weight) / sum(weight / grid)
  }, 0)
  exp(stats::spline(at, log(estimate), xout = log(s2))$y)
}

#' The root mean squared error of estimated variances over that of the sample variances
#'
#' @param estimate A numeric vector of variances.
#' @param data A list from `simulate_variances()`.
#' @param scenario A list, as above. It says whether errors are in the variance or the precision.
rrmse <- function(estimate, data, scenario) {
  power <- if (scenario$unimodal == "variance") 1 else -1
  error <- function(x) sqrt(mean((x^power - data$variance^power)^2))
  error(estimate) / error(data$sehat^2)
}

#' How often null p-values fall below 0.001 in one data set, over the nominal rate
#'
#' Given a gene's true variance and the half-width of its 99.9% interval, that chance is known
#' exactly. Averaging it needs far fewer genes than counting small p-values would.
#'
#' @inheritParams simulate_variances
#' @return The rates of `vash` and `limma`.
null_rates <- function(scenario, genes, df) {
  data <- simulate_variances(scenario, genes, df)
  limma <- limma::squeezeVar(data$sehat^2, df)
  total_df <- min(df + limma$df.prior, genes * df)
  half_widths <- cbind(
    vash = stats::confint(vash::vash(data$sehat, df, numeric(genes)), level = 0.999)[, 2],
    limma = stats::qt(0.9995, total_df) * sqrt(limma$var.post)
  )
  colMeans(2 * stats::pnorm(-half_widths / sqrt(data$variance))) / 0.001
}
