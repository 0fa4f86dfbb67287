test_that("z-scores have the p-values and the signs, and are normal under the null", {
  set.seed(1)
  data <- simulate_expression(calibration_scenarios$humps, 2e5, 2, changed = 0)
  data$y[1, 1:2] <- NA
  fit <- suppressWarnings(vash(data$y, data$design), classes = "vash_warning_missing")
  z <- z_scores(fit)
  expect_identical(dimnames(z), dimnames(fit$t))
  expect_equal(2 * pnorm(-abs(z)), fit$p.value)
  expect_identical(sign(z), sign(fit$t))
  expect_equal(mean(abs(z[-1, 2]) > qnorm(0.9995)), 0.001, tolerance = 0.2)
  expect_identical(z_scores(limma::contrasts.fit(fit[1:9, ], 0:1))[, 1], z[1:9, 2])
  expect_error(z_scores(limma::eBayes(fit)), class = "vash_error_stale")
  expect_error(z_scores(grouped_fit()), "vash\\(\\)", class = "vash_error")
  expect_error(z_scores(vash(1:3, 4)), "betahat", class = "vash_error")
})

test_that("z-scores stay finite, smooth and in order where the p-value underflows", {
  g <- igmix(c(0.6, 0.4), c(300, 100), c(300, 150))
  size <- 10^seq(1, 8, by = 0.01)
  for (case in list(c(1.1, 200), c(0, 200), c(1, 0), c(1.1, Inf))) {
    sehat <- rep(case[1], length(size))
    result <- quietly(vash(sehat, case[2], -size, g = g, fixg = TRUE))
    z <- c(z_scores(result))
    expect_true(any(result$pvalue == 0) && all(is.finite(z)) && all(diff(z) < 0))
    expect_lt(max(abs(diff(log(-z), differences = 2))), 0.005)
  }
  one <- vash(rep(1, length(size)), 200, size, g = igmix(1, 100, 100), fixg = TRUE)
  expect_equal(
    c(z_scores(one)), -qnorm(pt(-size, 400, log.p = TRUE), log.p = TRUE), tolerance = 1e-7
  )
})
