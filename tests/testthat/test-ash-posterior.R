x <- c(0, 0.3, -1.2, 2.5, -7, 12, 1, 40)
s <- c(1, 0.2, 0.5, 1, 2, 1.5, 300, 3)

test_that("posteriors match integration for every prior and likelihood", {
  for (g in example_priors()) {
    for (df in c(0.5, 1, 2, 2.00001, 5, 300, Inf)) {
      shrunk <- ash(x, s, df = df, g = g, fixg = TRUE)
      expect_integrates(shrunk, function(j) function(e) dt(e / s[j], df) / s[j])
      null <- sum(dt(x / s, df, log = TRUE) - log(s))
      expect_equal(shrunk$loglik - shrunk$logLR, null, tolerance = 1e-6)
    }
  }
})

test_that("each gene may have its own df", {
  df <- c(1, 2, 3.5, Inf, 1e6, 40, 4, 7)
  for (g in example_priors()) {
    shrunk <- ash(x, s, df = df, g = g, fixg = TRUE)
    expect_integrates(shrunk, function(j) function(e) dt(e / s[j], df[j]) / s[j])
  }
})

test_that("an estimate far outside the prior has the posterior of the nearest edge", {
  z <- c(50, 3000, 1e6)
  shrunk <- ash(1 + z, 1, g = unimix(1, -1, 1), fixg = TRUE)
  # The distance from the edge is nearly exponential, with rate z.
  expect_lt(relative_error(1 - get_pm(shrunk), 1 / z), 1e-3)
  expect_lt(relative_error(get_psd(shrunk), 1 / z), 2e-3)
  expect_lt(relative_error(1 - confint(shrunk)[, 1], qexp(0.975, z)), 2e-3)
  expect_equal(shrunk$loglik, sum(pnorm(-z, log.p = TRUE) - log(2)))

  for (df in c(3, 1000, 1e6)) {
    shrunk <- ash(3000, 1, df = df, g = unimix(1, -1, 1), fixg = TRUE)
    edge <- dt(2999, df, log = TRUE)
    truth <- integrated_posterior(3000, \(e) exp(dt(e, df, log = TRUE) - edge), shrunk$fitted_g)
    expect_equal(c(get_pm(shrunk), get_psd(shrunk)), c(truth$mean, truth$sd), tolerance = 1e-5)
    expect_lt(abs(shrunk$loglik - edge - truth$loglik), 1e-5)
  }
})

test_that("a precise estimate on the wrong side of a one-sided prior is null", {
  priors <- list(unimix(c(0.5, 0.5), 0, 0:1), tnormalmix(c(0.5, 0.5), 0, 0:1, 0, Inf))
  for (g in priors) expect_equal(get_lfdr(ash(-0.7, 1e-12, g = g, fixg = TRUE)), 1)
})

test_that("tiny false sign rates keep their precision, on both sides", {
  shrunk <- ash(c(-20, 20), 1, g = normalmix(1, 0, 3), fixg = TRUE)
  expect_lt(relative_error(get_lfsr(shrunk), pnorm(-20 * sqrt(0.9))), 1e-9)
})

test_that("intervals and thresholds agree, on the scale of the estimates", {
  data <- seeded_effects()
  shrunk <- ash(data$betahat, data$sebetahat, alpha = 0.7, df = 6, method = "shrink")
  ends <- confint(shrunk, level = 0.8)
  expect_lt(max(abs(prob_exceeds(shrunk, ends[, 1], "below") - 0.1)), 1e-6)
  expect_lt(max(abs(prob_exceeds(shrunk, ends[, 2], "above") - 0.1)), 1e-6)
  sides <- prob_exceeds(shrunk, 1, "above") + prob_exceeds(shrunk, -1, "below")
  expect_equal(prob_exceeds(shrunk, 1), sides)
  expect_equal(prob_exceeds(shrunk, 0, "above"), get_pp(shrunk))
  expect_error(prob_exceeds(shrunk, -1), "negative", class = "vash_error_value")
})

test_that("intervals for chosen genes are those for all", {
  data <- seeded_effects(300)
  shrunk <- ash(setNames(data$betahat, paste0("g", 1:300)), data$sebetahat, df = 3 + 1:300 %% 5)
  all <- confint(shrunk)
  expect_equal(confint(shrunk, c("g280", "g3")), all[c(280, 3), ], tolerance = 1e-7)
  expect_equal(dim(confint(shrunk, integer())), c(0, 2))
  some <- ashci(shrunk, lfsr_threshold = 0.2)
  expect_equal(unname(!is.na(some[, 1])), get_lfsr(shrunk) <= 0.2)
  expect_equal(c(ashci(shrunk, betaindex = 5)[5, ], use.names = FALSE), unname(all[5, ]))
  expect_error(confint(shrunk, "absent"), "`parm`", class = "vash_error_value")
})

test_that("draws have the posterior's mean and point mass", {
  withr::local_seed(2)
  shrunk <- ash(x, s, df = 5, g = example_priors()$uniform, fixg = TRUE)
  draws <- get_post_sample(shrunk, 4000)
  expect_lt(max(abs(colMeans(draws) - get_pm(shrunk)) / get_psd(shrunk)), 4 / sqrt(4000))
  expect_lt(max(abs(colMeans(draws == 0) - get_lfdr(shrunk))), 2 / sqrt(4000))
})

test_that("intervals cover at their level under the true prior", {
  withr::local_seed(3)
  data <- simulate_effects(effect_scenarios$bimodal, 20000, 0, df = 4)
  ends <- confint(ash(data$betahat, 1, df = 4, g = do.call(normalmix, data$prior), fixg = TRUE))
  expect_lt(abs(mean(ends[, 1] <= data$effect & data$effect <= ends[, 2]) - 0.95), 0.006)
})
