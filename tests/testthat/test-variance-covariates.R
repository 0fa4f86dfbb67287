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

# Variances that follow the intensity, the number of peptides and the kind of probe.
several_causes <- function(genes = 6000) {
  x <- data.frame(
    intensity = rnorm(genes, 24, 2), peptides = 1 + rnbinom(genes, 0.6, mu = 8),
    probe = sample(c("I", "II", "III"), genes, replace = TRUE)
  )
  terms <- cbind(-0.3 * x$intensity, -0.6 * log(x$peptides), c(I = 0, II = 1, III = -0.5)[x$probe])
  terms <- unname(scale(terms, scale = FALSE))
  data <- simulate_variances(paper_scenarios$A, genes, 4)
  scale <- exp(rowSums(terms) / 2)
  list(x = x, terms = terms, sehat = data$sehat * scale, betahat = data$betahat * scale)
}

test_that("several covariates add, in any container and any order", {
  set.seed(7)
  data <- several_causes()
  result <- vash(data$sehat, 4, trend = data$x)
  trend <- result$prior.trend
  expect_lt(max(sqrt(colMeans((trend$curves - data$terms)^2))), 0.05)
  expect_equal(log(trend$factor), rowSums(trend$curves))
  plain <- plain_posterior(data$sehat / sqrt(trend$factor), 4, result$fitted.g)
  expect_equal(c(logLik(result)), sum(plain$log_density - log(trend$factor)))

  # Each gain is what a separate fit with that covariate added would show.
  nested <- vapply(0:3, function(k) logLik(vash(data$sehat, 4, trend = data$x[seq_len(k)])), 0)
  expect_equal(summary(result)$covariates$gain, diff(nested), tolerance = 0.02)
  expect_output(print(summary(result)), "peptides +6000")

  coded <- cbind(as.matrix(data$x[1:2]), as.integer(factor(data$x$probe)))
  for (x in list(as.list(data$x), rev(data$x), coded)) {
    expect_equal(vash(data$sehat, 4, trend = x)$sd.post, result$sd.post, tolerance = 1e-3)
  }
  expect_identical(with_threads(1, vash(data$sehat, 4, trend = data$x))$sd.post, result$sd.post)
  names(data$sehat) <- rownames(data$x) <- paste0("gene", 1:6000)
  shuffled <- vash(data$sehat, 4, trend = data$x[sample(6000), ])
  expect_identical(unname(shuffled$sd.post), result$sd.post)
  table <- data.frame(id = c("other", names(data$sehat)), data$x[c(1, 1:6000), ], row.names = NULL)
  expect_identical(vash(data$sehat, 4, trend = table[sample(6001), ])$sd.post, shuffled$sd.post)
  expect_draws(plot(result))
  expect_draws(plot(result, "probe"))
  expect_error(vash(data$sehat, 4, trend = list(a = 1:3)), "trend\\$a", class = "vash_error")
})

test_that("skewed, collinear, useless and partly missing covariates do no harm", {
  set.seed(8)
  data <- several_causes()
  error <- function(x) {
    sqrt(
      mean(
        (log(quietly(vash(data$sehat, 4, trend = x))$prior.trend$factor) - rowSums(data$terms))^2
      )
    )
  }
  awkward <- list(
    skewed = replace(data$x, "intensity", 2^data$x$intensity),
    collinear = cbind(
      data$x, again = data$x$intensity, near = data$x$intensity + rnorm(6000) / 1e6
    ),
    useless = cbind(
      data$x, noise = rnorm(6000), constant = 1, id = paste(1:6000), rare = 1:6000 == 1
    ),
    sparse = cbind(data$x, noise = ifelse(runif(6000) < 0.9, NA, rnorm(6000)))
  )
  for (x in awkward) expect_lt(error(x), 0.08)
  expect_warning(expect_lt(error(cbind(data$x, none = NA)), 0.08), "none", class = "vash_warning")
  for (genes in c(2, 15, 100)) {
    expect_true(all(is.finite(vash(data$sehat[1:genes], 4, trend = data$x[1:genes, ])$sd.post)))
  }

  data <- several_causes(60000)
  lacking <- runif(60000) < 0.3
  data$x$intensity[lacking] <- NA
  p <- quietly(vash(data$sehat, 4, data$betahat, trend = data$x))$pvalue
  expect_lt(mean(p[lacking] < 0.01), 0.011)
  expect_equal(mean(p[!lacking] < 0.01), 0.01, tolerance = 0.15)
})

test_that("summary() says when a trend would help, and only then", {
  set.seed(9)
  level <- runif(3000, 4, 12)
  noise <- matrix(rnorm(18000, sd = sqrt(8 / rchisq(3000, 8))), 3000)
  fit <- vash(level + noise * 2 / level, trial_design(3))
  gain <- logLik(vash(fit, trend = TRUE)) - logLik(fit)
  expect_equal(summary(fit)$trend_gain, c(gain), tolerance = 1e-3)
  expect_output(print(summary(fit)), "trend = TRUE")
  trended <- summary(vash(fit, trend = TRUE))
  expect_null(trended$trend_gain)
  expect_equal(trended$covariates$gain, c(gain))
  expect_null(summary(vash(level + noise, trial_design(3)))$trend_gain)
})

test_that("a trend that runs out of steps is not called converged, and `maxiter` is not blamed", {
  set.seed(20)
  # With a million df, a step in the variances is far sharper than any spline.
  results <- lapply(1:8, function(run) {
    x <- runif(3000)
    sehat <- exp(5 * (x > 0.5)) * sqrt(rchisq(3000, 1e6) / 1e6)
    evaluate_promise(vash(sehat, 1e6, trend = x))
  })
  stopped <- Filter(function(one) any(grepl("trend", one$warnings)), results)
  expect_gt(length(stopped), 0)
  for (one in stopped) {
    expect_false(one$result$fit$converged)
    expect_false(any(grepl("Raise", grep("trend", one$warnings, value = TRUE))))
  }
})

test_that("the summary points to the trend in the real trial where it matters most", {
  trial <- spike_in(needed(external_matrix("spike_tmt")), 1:2)
  expect_output(print(summary(vash(trial$y, trial$design))), "trend = TRUE")
})

test_that("a subset keeps each gene's covariates and curves", {
  set.seed(21)
  other <- runif(600)
  trend <- vash(grouped_fit(), trend = list(TRUE, other = other))[9:4, ]$prior.trend
  expect_identical(trend$values$other, other[9:4])
  expect_equal(exp(rowSums(trend$curves)), trend$factor)
})
