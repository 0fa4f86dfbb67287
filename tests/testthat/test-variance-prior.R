kinds <- c("auto", "variance", "precision", "either", "none")

test_that("one component is the maximum that optim() finds", {
  set.seed(1)
  for (df in list(3, 40, sample(2:9, 2000, TRUE))) {
    sehat <- simulate_variances(paper_scenarios$C, 2000, df)$sehat
    loglik <- function(x) {
      sum(plain_posterior(sehat, df, list(pi = 1, alpha = exp(x[1]), beta = exp(x[2])))$log_density)
    }
    best <- optim(c(1, 1), loglik, control = list(fnscale = -1, reltol = 1e-13))
    result <- vash(sehat, df, singlecomp = TRUE)
    expect_equal(with(result$fitted.g, c(alpha, beta)), exp(best$par), tolerance = 1e-4)
    expect_equal(c(logLik(result)), best$value)
  }
})

test_that("real data give the reference fits, and do at least as well as vashr", {
  reference <- list(
    colon = list(10.4174, 9.42554, -681.89, -677.28, "variance"),
    golub = list(2.8784, 0.57979, 1288.50, 1289.41, "precision"),
    apoa1 = list(1.8669, 0.08997, 7902.25, 8418.29, "precision"),
    pasilla = list(2.3005, 2.16393, -10992.99, -10982.86, "variance"),
    ALL = list(1.4591, 0.11704, 10072.81, 10230.98, "variance")
  )
  for (name in names(reference)[c(2, 5, 1, 3, 4)]) {
    fit <- needed(real_fit(name))
    known <- setNames(reference[[name]], c("shape", "rate", "one", "vashr", "family"))
    single <- vash(fit, singlecomp = TRUE)
    expect_equal(
      with(single$fitted.g, c(alpha, beta)), c(known$shape, known$rate), tolerance = 1e-4
    )
    expect_lt(abs(logLik(single) - known$one), 0.01)
    either <- vash(fit, unimodal = "either")
    expect_gte(c(logLik(either)), known$vashr - 0.1)
    expect_identical(either$opt.unimodal, known$family)
    expect_lt(abs(logLik(either) - sum(fit_posterior(either)$log_density)), 0.01)
  }
})

test_that("a unimodal prior has one mode, and no other shape or mode does better", {
  set.seed(2)
  sehat <- simulate_variances(paper_scenarios$D, 3000, 10)$sehat
  fits <- list()
  for (family in c("variance", "precision")) {
    result <- fits[[family]] <- vash(sehat, 10, unimodal = family)
    g <- result$fitted.g
    offset <- if (family == "variance") 1 else -1
    expect_equal(g$beta, (g$alpha + offset) * g$c)
    expect_true(all(g$pi > 0) && result$fit$converged && result$fit$gap < 1e-3)
    expect_gte(result$fit$gain, 0)

    density <- plain_posterior(sehat, 10, g)$log_density
    for (shape in max(-offset, 0) + 2^(-4:10)) {
      other <- plain_posterior(sehat, 10, igmix(1, shape, (shape + offset) * g$c))$log_density
      expect_lt(sum(exp(other - density)) - 3000, 0.01)
    }
    for (mode in g$c * c(0.3, 0.8, 0.98, 1.02, 1.3, 4)) {
      fixed <- vash(sehat, 10, unimodal = family, estpriormode = FALSE, priormode = mode)
      expect_equal(fixed$fitted.g$c, mode)
      expect_lte(c(logLik(fixed)), c(logLik(result)))
    }
  }
  expect_equal(logLik(vash(sehat, 10, unimodal = "either"))[1], max(sapply(fits, logLik)))
})

test_that("the default is as flexible as the data support", {
  set.seed(3)
  one <- vash(simulate_variances(paper_scenarios$A, 5000, 10)$sehat, 10)
  expect_length(one$fitted.g$pi, 1)
  expect_equal(one$fitted.g$alpha, 10, tolerance = 0.15)

  tails <- vash(simulate_variances(paper_scenarios$F, 10000, 50)$sehat, 50)
  expect_gt(length(tails$fitted.g$pi), 1)
  expect_identical(tails$opt.unimodal, "precision")

  data <- two_humps(5000, 10)
  humps <- vash(data$sehat, 10)
  expect_identical(humps$opt.unimodal, "none")
  expect_gt(logLik(humps), logLik(vash(data$sehat, 10, unimodal = "either")) + 100)
  expect_gt(logLik(humps), logLik(vash(data$sehat, 10, unimodal = "none")) - 10)
})

test_that("the default comes close to the Bayes rule", {
  set.seed(4)
  for (scenario in paper_scenarios) {
    ratios <- replicate(3, {
      data <- simulate_variances(scenario, 10000, 10)
      bayes <- bayes_variance(scenario, data$sehat^2, 10)
      rrmse(vash(data$sehat, 10)$sd.post^2, data, scenario) / rrmse(bayes, data, scenario)
    })
    expect_lt(median(ratios), 1.05)
  }
})

test_that("a prior of any shape does not pull a new extreme gene into the bulk", {
  set.seed(5)
  data <- two_humps(3000, 10)
  for (kind in c("auto", "none")) {
    g <- vash(data$sehat, 10, unimodal = kind)$fitted.g
    expect_gt(vash(100, 10, g = g, fixg = TRUE)$sd.post, 85)
  }
})

test_that("null p-values are calibrated", {
  set.seed(6)
  for (scenario in calibration_scenarios) {
    rates <- replicate(100, null_rates(scenario, 5000, 4)[["vash"]])
    expect_lt(abs(mean(rates) - 1), 0.1)
  }
})

test_that("units and the order of the genes change nothing else", {
  set.seed(7)
  data <- simulate_variances(paper_scenarios$D, 2000, 6)
  shuffled <- sample(2000)
  for (kind in kinds) {
    plain <- vash(data$sehat, 6, data$betahat, unimodal = kind)
    expect_equal(sum(plain$fitted.g$pi), 1)
    for (unit in c(1e-100, 1e6, 1e100)) {
      scaled <- vash(unit * data$sehat, 6, unit * data$betahat, unimodal = kind)
      expect_equal(scaled$sd.post / unit, plain$sd.post, tolerance = 1e-6)
      expect_equal(scaled$pvalue, plain$pvalue, tolerance = 1e-6)
    }
    reordered <- vash(data$sehat[shuffled], 6, unimodal = kind)
    expect_equal(reordered$sd.post, plain$sd.post[shuffled], tolerance = 1e-6)
  }
})

test_that("`g` gives the components, and the penalty moves their weights", {
  set.seed(8)
  sehat <- simulate_variances(paper_scenarios$B, 500, 5)$sehat
  g <- igmix(c(0.2, 0.3, 0.5), c(3, 10, 5), c(4, 11, 6000))
  free <- vash(sehat, 5, g = g)
  expect_identical(free$fitted.g$beta, c(4, 11))
  expect_equal(free$fitted.g$pi, colMeans(free$PosteriorPi), tolerance = 1e-6)
  expect_equal(vash(sehat, 5, g = g, randomstart = TRUE)$fitted.g, free$fitted.g, tolerance = 1e-5)
  expect_equal(vash(sehat, 5, g = g, fixg = TRUE)$fitted.g, g)

  penalised <- vash(sehat, 5, g = g, prior = c(10, 1, 3))
  fixed_point <- (colSums(penalised$PosteriorPi) + c(9, 0, 2)) / 511
  expect_equal(penalised$fitted.g$pi, fixed_point, tolerance = 1e-6)
  expect_equal(
    vash(sehat, 5, g = g, prior = "nullbiased")$fitted.g,
    vash(sehat, 5, g = g, prior = c(10, 1, 1))$fitted.g
  )
  biased <- vash(sehat, 5, prior = "nullbiased")
  expect_true(biased$fit$single$alpha %in% biased$fitted.g$alpha)
})

test_that("ashr's igmix is accepted", {
  skip_if_not_installed("ashr")
  apply_prior <- function(make) vash(1:3, 4, g = make(c(0.5, 0.5), 2:3, 4:5), fixg = TRUE)$sd.post
  expect_identical(apply_prior(ashr::igmix), apply_prior(igmix))
})

test_that("the mode can be held, for every kind of unimodal prior", {
  set.seed(9)
  sehat <- simulate_variances(paper_scenarios$C, 3000, 10)$sehat
  for (kind in kinds[1:4]) {
    for (single in c(FALSE, TRUE)) {
      held <- vash(
        sehat, 10, unimodal = kind, singlecomp = single, estpriormode = FALSE, priormode = 2
      )
      expect_equal(held$fitted.g$c, 2)
    }
  }
  own <- vash(sehat, 10, unimodal = "variance", estpriormode = FALSE)
  expect_equal(own$fitted.g$c, own$fit$single$c)
  expect_message(vash(sehat, 10, priormode = 2), class = "vash_message_mode")
})

test_that("a random start reaches the same maximum, and only it uses random numbers", {
  set.seed(10)
  sehat <- simulate_variances(paper_scenarios$C, 1000, 10)$sehat
  seed <- .Random.seed
  usual <- vash(sehat, 10, unimodal = "variance")
  expect_identical(.Random.seed, seed)
  expect_equal(logLik(vash(sehat, 10, unimodal = "variance", randomstart = TRUE)), logLik(usual))
})

test_that("a fit that is cut short says so", {
  set.seed(11)
  sehat <- simulate_variances(paper_scenarios$C, 1000, 10)$sehat
  for (kind in kinds) {
    expect_warning(short <- vash(sehat, 10, unimodal = kind, maxiter = 1), class = "vash_warning")
    expect_false(short$fit$converged)
  }
})

test_that("one penalty counts for every component, and given weights are normalised", {
  set.seed(45)
  sehat <- sqrt(rchisq(200, 4) / rchisq(200, 6))
  g <- igmix(c(0.333333, 0.333333, 0.333333), c(1, 3, 30), c(2, 2, 2))
  expect_equal(sum(g$pi), 1, tolerance = 1e-12)
  result <- vash(sehat, 4, g = g, prior = 21)
  # At the maximum, each weight is its share of the genes and pseudo-counts.
  expect_equal(result$fitted.g$pi, (colSums(result$PosteriorPi) + 20) / 260, tolerance = 1e-5)
})

test_that("the default prior can keep the one-component mode, and a trial mode does no harm", {
  set.seed(46)
  sehat <- sqrt(rchisq(3000, 10) / 10 / rgamma(3000, c(1.5, 30), c(2.5, 31)))
  mode_of <- function(result) with(result$fitted.g, beta / (alpha + 1))
  held <- vash(sehat, 10, estpriormode = FALSE)
  expect_gt(length(held$fitted.g$pi), 1)
  expect_equal(held$fitted.g$c, mode_of(vash(sehat, 10, singlecomp = TRUE)), tolerance = 1e-6)
  loglik <- function(...) quietly(vash(sehat, 10, unimodal = "variance", ...))$fit$loglik
  expect_gt(loglik(priormode = 40), loglik() - 1e-3)
})
