trended <- function(genes, df = 4, scenario = paper_scenarios$B) {
  data <- simulate_variances(scenario, genes, df)
  data$x <- runif(genes, 2, 14)
  data$factor <- exp(3 * exp(-(data$x - 2) / 3))
  data$factor <- data$factor / exp(mean(log(data$factor)))
  data$sehat <- data$sehat * sqrt(data$factor)
  data
}

test_that("the trend finds the curve, and the likelihood counts it", {
  set.seed(1)
  data <- trended(10000)
  result <- vash(data$sehat, 4, trend = data$x)
  factor <- result$prior.trend$factor
  expect_lt(sqrt(mean(log(factor / data$factor)^2)), 0.04)

  plain <- plain_posterior(data$sehat / sqrt(factor), 4, result$fitted.g)
  expect_equal(result$sd.post^2, factor * plain$variance)
  expect_equal(c(logLik(result)), sum(plain$log_density - log(factor)))
  expect_gt(logLik(result), logLik(vash(data$sehat, 4)) + 500)
  expect_gt(logLik(result), logLik(vash(data$sehat, 4, scale = sqrt(data$factor))) - 10)

  # At a maximum, tilting the curve does not help.
  for (tilt in c(-0.01, 0.01)) {
    tilted <- vash(data$sehat, 4, scale = sqrt(factor * exp(tilt * (data$x - 8))))
    expect_lt(logLik(tilted), logLik(result))
  }
})

test_that("outliers do not throw the trend", {
  set.seed(2)
  data <- trended(5000)
  clean <- vash(data$sehat, 4, trend = data$x)$prior.trend$factor
  for (size in c(1e-4, 30, 1e8)) {
    sehat <- data$sehat * ifelse(seq_along(clean) %in% order(-data$x)[seq(1, 200, 10)], size, 1)
    found <- quietly(vash(sehat, 4, trend = data$x))$prior.trend$factor
    expect_lt(max(abs(log(found / clean))), 0.1)
  }
  wild <- vash(data$sehat, 4, trend = replace(data$x, 1, 1e12))$prior.trend$factor
  expect_lt(max(abs(log(wild / clean))[-1]), 0.02)
})

test_that("genes without a covariate leave the others as they were", {
  set.seed(3)
  data <- trended(2000)
  expect_message(
    result <- vash(data$sehat, 4, trend = replace(data$x, 1:4, c(NA, NaN, Inf, -Inf))),
    class = "vash_message_covariate"
  )
  expect_equal(result$sd.post[-(1:4)], vash(data$sehat[-(1:4)], 4, trend = data$x[-(1:4)])$sd.post)
  expect_true(all(is.finite(result$sd.post)))
  expect_warning(none <- vash(data$sehat, 4, trend = rep(NA, 2000)), class = "vash_warning")
  expect_equal(none$sd.post, vash(data$sehat, 4)$sd.post)
})

test_that("a covariate with few values gives a simpler curve", {
  set.seed(4)
  data <- simulate_variances(paper_scenarios$A, 6000, 4)
  expect_equal(vash(data$sehat, 4, trend = rep(7, 6000))$sd.post, vash(data$sehat, 4)$sd.post)

  level <- sample(3, 6000, TRUE, c(0.9, 0.07, 0.03))
  three <- vash(data$sehat * c(1, 3, 0.5)[level], 4, trend = level)$prior.trend
  expect_identical(three$terms, 2L)
  found <- three$factor[match(1:3, level)]
  expect_equal(found / found[1], c(1, 9, 0.25), tolerance = 0.1)

  peptides <- 1 + rnbinom(6000, 0.3, mu = 5)
  counted <- vash(data$sehat / peptides^0.25, 4, trend = peptides)$prior.trend$factor
  expect_lt(sd(log(counted * sqrt(peptides))), 0.08)

  for (genes in c(1, 2, 12, 60)) {
    expect_true(all(is.finite(vash(data$sehat[1:genes], 4, trend = seq_len(genes))$sd.post)))
  }
})

test_that("the covariate's units and the order of the genes do not matter", {
  set.seed(5)
  data <- trended(2000)
  result <- vash(data$sehat, 4, trend = data$x)$sd.post
  expect_equal(
    vash(data$sehat, 4, trend = 1e100 * data$x + 1e102)$sd.post, result, tolerance = 1e-6
  )
  expect_equal(vash(1e-80 * data$sehat, 4, trend = data$x)$sd.post * 1e80, result, tolerance = 1e-6)
  expect_equal(rev(vash(rev(data$sehat), 4, trend = rev(data$x))$sd.post), result, tolerance = 1e-6)
})

test_that("`trend = TRUE` follows a limma fit's average expression", {
  set.seed(6)
  fit <- grouped_fit()
  expect_identical(vash(fit, trend = TRUE)$s2.post, vash(fit, trend = fit$Amean)$s2.post)
  expect_length(vash(fit, trend = TRUE)$s2.prior, nrow(fit))
  fit$Amean <- NULL
  expect_error(vash(fit, trend = TRUE), "Amean", class = "vash_error")
})
