# A prior of each kind, with a point mass, narrow and wide components, and no symmetry.
example_priors <- function() {
  pi <- c(0.4, 0.1, 0.3, 0.2)
  list(
    normal = normalmix(pi, c(0, 0, 0.5, -1), c(0, 0.01, 1, 6)),
    uniform = unimix(pi, c(0, -0.002, 0, -9), c(0, 0.001, 1.5, 4)),
    truncated = tnormalmix(pi, 0, c(0, 0.01, 1, 6), c(-Inf, 0, 0, -Inf), c(0, Inf, 2, 0))
  )
}

# One gene's posterior by numerical integration. `noise` is the density of estimate less effect.
integrated_posterior <- function(x, noise, g) {
  size <- length(g$pi)
  low <- if (is.null(g[["a"]])) rep(-Inf, size) else g$a
  high <- if (is.null(g[["b"]])) rep(Inf, size) else g$b
  uniform <- inherits(g, "unimix")
  part <- function(k, f, upto) {
    if (low[k] == high[k] || (!uniform && g$sd[k] == 0)) {
      at <- if (uniform) low[k] else g$mean[k]
      return(if (at < upto) f(at) * noise(x - at) else 0)
    }
    density <- function(b) {
      if (uniform) return(1 / (high[k] - low[k]))
      dnorm(b, g$mean[k], g$sd[k]) / diff(pnorm(c(low[k], high[k]), g$mean[k], g$sd[k]))
    }
    ends <- if (uniform) c(low[k], high[k]) else g$mean[k] + c(-14, 14) * g$sd[k]
    ends <- c(max(ends[1], low[k]), min(ends[2], high[k], upto))
    if (ends[1] >= ends[2]) return(0)
    cuts <- sort(unique(pmin(pmax(c(ends, 0, x + c(-8, -1, 0, 1, 8)), ends[1]), ends[2])))
    sum(vapply(seq_along(cuts)[-1], function(j) {
      integrand <- function(b) f(b) * density(b) * noise(x - b)
      integrate(integrand, cuts[j - 1], cuts[j], rel.tol = 1e-9, abs.tol = 0)$value
    }, 0))
  }
  total <- function(f = function(b) 1, upto = Inf) sum(g$pi * vapply(1:size, part, 0, f, upto))
  evidence <- total()
  mean <- total(identity) / evidence
  list(
    loglik = log(evidence), mean = mean, sd = sqrt(total(function(b) (b - mean)^2) / evidence),
    below = function(at) total(upto = at) / evidence
  )
}

# Expects a result to match integration. `noise(j)` gives the density of gene j's noise.
expect_integrates <- function(shrunk, noise, genes = seq_len(nrow(shrunk$result))) {
  result <- shrunk$result
  ends <- confint(shrunk, level = 0.9)
  above <- prob_exceeds(shrunk, 0.0005, "above")
  loglik <- 0
  for (j in genes) {
    truth <- integrated_posterior(result$betahat[j], noise(j), shrunk$fitted_g)
    loglik <- loglik + truth$loglik
    errors <- c(
      (result$PosteriorMean[j] - truth$mean) / truth$sd, result$PosteriorSD[j] / truth$sd - 1,
      result$NegativeProb[j] - truth$below(0), result$PositiveProb[j] - 1 + truth$below(1e-13),
      above[j] - 1 + truth$below(0.0005),
      pmax(vapply(ends[j, ] - 1e-13, truth$below, 0) - c(0.05, 0.95), 0),
      pmin(vapply(ends[j, ] + 1e-13, truth$below, 0) - c(0.05, 0.95), 0)
    )
    testthat::expect_lt(max(abs(errors)), 2e-5)
  }
  if (length(genes) == nrow(result)) testthat::expect_lt(abs(shrunk$loglik - loglik), 2e-5)
}

expect_proper <- function(shrunk) {
  result <- shrunk$result
  testthat::expect_true(all(is.finite(as.matrix(result[vash:::result_columns]))))
  testthat::expect_true(is.finite(shrunk$loglik) && is.finite(shrunk$logLR) && shrunk$fit$converged)
  testthat::expect_lt(max(abs(result$NegativeProb + result$lfdr + result$PositiveProb - 1)), 1e-8)
  testthat::expect_equal(sum(shrunk$fitted_g$pi), 1)
  ends <- confint(shrunk)
  testthat::expect_true(all(is.finite(ends)) && all(ends[, 1] <= ends[, 2]))
}

seeded_effects <- function(genes = 500) {
  withr::local_seed(1)
  error <- runif(genes, 0.3, 1.5)
  simulate_effects(effect_scenarios$skew, genes, 0.5, error)
}
