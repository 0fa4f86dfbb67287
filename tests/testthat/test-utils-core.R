test_that("both sets of kernels agree with R's elementary functions", {
  set.seed(1)
  x <- c(exp(runif(2001, -700, 700)), runif(1000, 0, 3), -runif(500), runif(500, -708, 709), 5e-324)
  check <- function() {
    result <- core_elementary_functions(x)
    positive <- x > 0
    expect_lt(relative_error(result$log[positive], log(x[positive])), 1e-15)
    expect_lt(relative_error(result$log1p[x > -1], log1p(x[x > -1])), 1e-15)
    expect_lt(relative_error(result$exp[x < 709], exp(x[x < 709])), 1e-15)
    expect_identical(result$sqrt[positive], sqrt(x[positive]))
    edges <- core_elementary_functions(c(0, Inf, NaN, -1, -Inf))
    expect_identical(edges$log, c(-Inf, Inf, NaN, NaN, NaN))
    expect_identical(edges$log1p, c(0, Inf, NaN, -Inf, NaN))
    expect_equal(edges$exp, c(1, Inf, NaN, exp(-1), 0))
  }
  check()
  with_portable_kernels(check())
})

test_that("the portable kernels give the same analysis", {
  set.seed(2)
  fit <- grouped_fit()
  portable <- with_portable_kernels(vash(fit))
  for (field in c("s2.post", "p.value", "F.p.value", "lods", "df.total", "fitted.g")) {
    expect_equal(portable[[field]], vash(fit)[[field]], tolerance = 1e-6)
  }
})

test_that("the weights meet the conditions for a maximum, and beat a long plain EM", {
  set.seed(3)
  x <- c(rnorm(400), rnorm(100, sd = 3), 40)
  likelihood <- outer(x, 2^seq(0, 6, by = 0.25), function(x, sd) dnorm(x, sd = sd))
  likelihood <- likelihood / apply(likelihood, 1, max)
  counts <- rpois(length(x), 3) + 1
  for (pseudo in list(numeric(25), c(9, numeric(24)))) {
    fit <- core_fit_weights(likelihood, counts, pseudo, 12, 5000, 1)
    slope <- colSums(counts * likelihood / drop(likelihood %*% fit$weights))
    slope[1] <- slope[1] + pseudo[1] / fit$weights[1]
    expect_equal(sum(fit$weights), 1)
    expect_lt(max(slope) - sum(counts, pseudo), 1e-5)
    expect_lt(sum(fit$weights > 0), 10)

    weights <- rep(1 / 25, 25)
    for (step in 1:500) {
      weights <- weights * colSums(counts * likelihood / drop(likelihood %*% weights)) + pseudo
      weights <- weights / sum(weights)
    }
    plain <- sum(counts * log(likelihood %*% weights)) + pseudo[1] * log(weights[1])
    expect_gte(fit$objective, plain)
    # The gap bounds what a fit that was cut short has left to gain.
    short <- core_fit_weights(likelihood, counts, pseudo, 5, 5, 1)
    expect_lte(fit$objective - short$objective, short$gap)
  }
})

test_that("SQUAREM never falls, and outruns plain EM", {
  set.seed(4)
  likelihood <- outer(rt(500, 3), 2^(0:5), function(x, sd) dnorm(x, sd = sd))
  after <- function(steps) core_fit_weights(likelihood, rep(1, 500), numeric(6), steps, steps, 1)
  # A cycle takes three steps.
  objectives <- vapply(seq(1, 31, by = 3), function(steps) after(steps)$objective, 0)
  expect_true(all(diff(objectives) >= -1e-10))
  weights <- rep(1 / 6, 6)
  for (step in 1:31) weights <- weights * colMeans(likelihood / drop(likelihood %*% weights))
  expect_gt(objectives[11], sum(log(likelihood %*% weights)))
})

test_that("the summary's log-likelihood is within 0.01 of the sum over genes", {
  set.seed(5)
  for (df in list(1, 4, 77, 1000, sample(1:12, 1e5, TRUE))) {
    sehat <- simulate_variances(paper_scenarios$H, 1e5, df)$sehat
    prior <- vash_prior(vash_summarise(sehat, df))
    exact <- sum(plain_posterior(sehat, df, prior$fitted.g)$log_density)
    expect_lt(abs(logLik(prior) - exact), 0.01)
  }
})
