test_that("confint() inverts the mixture test", {
  set.seed(1)
  df <- sample(0:8, 1000, TRUE)
  data <- two_humps(1000, pmax(df, 1))
  for (g in list(NULL, igmix(c(0.9, 0.1), c(1000, 0.2), c(1000, 1e4)), igmix(1, 2, 2))) {
    test <- function(betahat) vash(data$sehat, df, betahat, g = g, fixg = !is.null(g))
    for (level in c(0.2, 0.95, 1 - 1e-6)) {
      limits <- confint(test(data$betahat), level = level)
      expect_lt(relative_error(test(limits[, 2] - data$betahat)$pvalue, 1 - level), 1e-6)
    }
  }
  expect_identical(colnames(confint(test(data$betahat))), c("2.5 %", "97.5 %"))
  expect_error(confint(vash(data$sehat, df)), "betahat", class = "vash_error")
})

test_that("confint() picks a coefficient by number or name", {
  set.seed(2)
  fit <- vash(grouped_fit())
  expect_identical(confint(fit, coef = "groupb"), confint(fit, 2))
  expect_identical(confint(fit), confint(fit, 3))
  expect_equal(rowMeans(confint(fit, 2)), fit$coefficients[, 2])
  expect_error(confint(fit, "other"), "groupb", class = "vash_error")
  expect_error(confint(fit, 2, level = 95), "level", class = "vash_error")
})

test_that("`scale` divides the standard errors, and the likelihood allows for it", {
  set.seed(3)
  data <- two_humps(500, 5)
  plain <- vash(data$sehat, 5, data$betahat)
  for (scale in list(7, exp(rnorm(500)))) {
    scaled <- vash(data$sehat * scale, 5, data$betahat * scale, scale = scale)
    expect_equal(scaled$sd.post, plain$sd.post)
    expect_equal(scaled$pvalue, plain$pvalue)
    expect_equal(confint(scaled), confint(plain) * scale)
    expect_equal(c(logLik(scaled)), c(logLik(plain)) - 2 * sum(log(rep_len(scale, 500))))
  }
})

test_that("tables hold the results, gene by gene", {
  set.seed(4)
  fit <- vash(grouped_fit())
  long <- tidy(fit)
  expect_identical(long$p.value[long$term == "groupc"], unname(fit$p.value[, 3]))
  expect_equal(long$statistic, long$estimate / long$std.error)
  expect_identical(as.data.frame(fit)$p.value.groupc, unname(fit$p.value[, 3]))
  expect_identical(glance(fit)$logLik, c(logLik(fit)))

  result <- vash(fit$sigma, 6, fit$coefficients[, 2] / fit$stdev.unscaled[, 2])
  expect_identical(rownames(as.data.frame(result)), rownames(fit))
  expect_equal(tidy(result)$statistic, unname(fit$t[, 2]))
  expect_equal(glance(result), glance(fit))
  expect_named(tidy(vash(1:3, 4)), c("gene", "sehat", "sd.post"))
})

test_that("summary() says whether the mixture mattered", {
  set.seed(5)
  plain <- grouped_fit(3000)
  mattered <- summary(vash(plain))
  expect_output(print(mattered), "mixture matters here")
  expect_equal(
    mattered$discoveries$limma, unname(colSums(limma::decideTests(limma::eBayes(plain)) != 0))
  )
  with_zeros <- with(grouped_data(), limma::lmFit(rbind(y, 0 * y), design))
  counts <- function(fit) unname(colSums(limma::decideTests(fit) != 0))
  found <- summary(quietly(vash(with_zeros)))$discoveries
  expect_equal(found$vash, counts(quietly(vash(with_zeros))))
  expect_equal(found$limma, counts(suppressWarnings(limma::eBayes(with_zeros))))

  one <- simulate_variances(paper_scenarios$A, 3000, 4)
  expect_output(print(summary(vash(one$sehat, 4))), "does not matter")
  expect_output(print(summary(vash(1, 4, 2))), "too few")
  expect_output(methods::show(vash(plain)), "3,000 genes")
  expect_output(print(vash(one$sehat, 4)), "one inverse gamma")
  expect_output(print(igmix(1, 2, 3)), "mode 1")
})

test_that("every panel draws, on awkward data too, and leaves the layout as it was", {
  set.seed(6)
  fit <- vash(grouped_fit(), trend = TRUE)
  for (panel in c("variances", "quantiles", "shrinkage", "trend")) {
    expect_draws(plot(fit, panel, main = "Title"))
  }
  awkward <- list(
    vash(2, 4), vash(rep(1, 50), 4), vash(1e100 * (1:30), Inf),
    quietly(vash(c(0, NA, 1e8, rexp(99)), c(0:101), trend = c(1:101, NA)))
  )
  for (result in awkward) {
    expect_draws({
      plot(result)
      expect_identical(par("mfrow"), c(1L, 1L))
    })
    expect_output(print(summary(result)), "prior")
  }
  expect_error(plot(fit, "other"), "which", class = "vash_error")
})

test_that("results are plain data with a format version, and a later format is refused", {
  set.seed(7)
  summary <- vash_summarise(1:9, 4)
  results <- list(vash(1:9, 4), vash(grouped_fit()), igmix(1, 2, 3), summary, vash_prior(summary))
  for (result in results) {
    expect_identical(result$format_version, 1L)
    expect_identical(unserialize(serialize(result, NULL)), result)
  }
  later <- results[[1]]
  later$format_version <- 99L
  expect_error(summary(later), "later release", class = "vash_error_format")
})
