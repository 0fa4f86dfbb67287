noisy_samples <- function(sd, genes = 3000) {
  errors <- matrix(rnorm(genes * length(sd), sd = 1 / sqrt(rgamma(genes, 4, 4))), genes)
  `colnames<-`(runif(genes, 4, 12) + t(t(errors) * sd), paste0("S", seq_along(sd)))
}
found <- function(fit) sum(p.adjust(fit$p.value[, 2], "BH") < 0.05, na.rm = TRUE)

test_that("the weights are those of REML, and the fit uses them", {
  set.seed(1)
  sd <- c(1, 1, 3, 0.7, 1, 1.5, 1, 1)
  y <- noisy_samples(sd)
  design <- trial_design(4)
  fit <- vash(y, design, sample_weights = TRUE)
  weights <- fit$sample.weights
  expect_named(weights, colnames(y))
  expect_equal(mean(log(weights)), 0)
  expect_lt(relative_error(weights, limma::arrayWeights(y, design, method = "reml")), 0.02)
  expect_equal(fit$p.value, vash(y, design, weights = weights)$p.value)
  expect_equal(vash(1e6 * y[3000:1, ], design, sample_weights = TRUE)$sample.weights, weights)
  expect_identical(with_threads(1, vash(y, design, sample_weights = TRUE))$sample.weights, weights)
  expect_equal(summary(fit)$sample_variances, 1 / weights)
  expect_output(print(summary(fit)), "S3")
  expect_draws(plot(fit, "samples"), 8)

  known <- array(runif(24000, 0.5, 2), dim(y))
  fit <- vash(y, design, weights = known, sample_weights = TRUE)
  # With other weights, limma stops short of the maximum unless it is asked for more digits.
  expected <- limma::arrayWeights(y, design, known, method = "reml", tol = 1e-10)
  expect_lt(relative_error(fit$sample.weights, expected), 0.02)
  expect_equal(fit$t, vash(y, design, weights = t(t(known) * fit$sample.weights))$t)
})

test_that("they are those of REML for fixed subjects, and for many samples", {
  set.seed(6)
  designs <- list(
    model.matrix(~ gl(3, 1, 15) + gl(5, 3)), model.matrix(~ gl(2, 60) + rnorm(120)),
    model.matrix(~ gl(30, 4))
  )
  for (design in designs) {
    y <- noisy_samples(exp(rnorm(nrow(design), sd = 0.4)))
    expected <- limma::arrayWeights(y, design, method = "reml", tol = 1e-10)
    fit <- vash(y, design, sample_weights = TRUE)
    expect_lt(relative_error(fit$sample.weights, expected), 0.02)
  }
})

test_that("with missing values they maximise the likelihood, written out gene by gene", {
  set.seed(2)
  y <- noisy_samples(c(1, 2, 1, 1, 0.6, 1, 1), 250)
  y[sample(1750, 400)] <- NA
  design <- cbind(1, rep(0:1, 4:3))
  objective <- function(terms) {
    weights <- exp(mean(terms) - terms)
    genes <- apply(y, 1, function(values) {
      seen <- !is.na(values)
      if (sum(seen) < 3) return(0)
      fit <- lm.wfit(design[seen, ], values[seen], weights[seen])
      if (fit$df.residual < 2) return(0)
      fit$df.residual * log(sum(weights[seen] * fit$residuals^2)) - sum(log(weights[seen])) +
        2 * sum(log(abs(diag(fit$qr$qr)[seq_len(fit$rank)])))
    })
    sum(genes) + 10 * sum(weights)
  }
  terms <- -log(suppressWarnings(vash(y, design, sample_weights = TRUE))$sample.weights)
  best <- objective(terms)
  for (k in 1:7) {
    for (step in c(-0.02, 0.02)) expect_gt(objective(terms + step * (1:7 == k)), best)
  }
})

test_that("counts get voom's weights and the samples' own", {
  skip_if_not_installed("edgeR")
  set.seed(3)
  noise <- noisy_samples(c(1, 1, 3, 1, 1, 1))
  y <- edgeR::DGEList(array(rpois(18000, 2^(rowMeans(noise) * 0.7 + noise * 0.3)), dim(noise)))
  design <- trial_design(3)
  fit <- vash(y, design, sample_weights = TRUE)
  expected <- limma::voomWithQualityWeights(y, design, method = "reml", span = 0.5)
  expect_lt(relative_error(fit$sample.weights, expected$targets$sample.weights), 0.05)
  expect_equal(vash(y[3000:1, ], design, sample_weights = TRUE)$sample.weights, fit$sample.weights)
  expect_equal(vash(log_counts(y, design, sample_weights = TRUE))$t, fit$t)
})

test_that("a small noisy group gets a warning, and a weight for each group mends it", {
  set.seed(4)
  sheet <- data.frame(id = paste0("S", 1:18), arm = rep(c("a", "b"), c(15, 3)))
  y <- noisy_samples(rep(1:2, c(15, 3)), 4000)
  for (contrast in list(NULL, "b - a")) {
    expect_warning(
      vash(y, ~arm, contrast, data = sheet), "sample_weights",
      class = "vash_warning_unequal_variances"
    )
  }
  fit <- expect_silent(vash(y, ~arm, data = sheet[18:1, ], sample_weights = "arm"))
  expect_lte(found(fit), 1)
  expect_equal(fit$sample.weights[[1]] / fit$sample.weights[[18]], 4, tolerance = 0.1)
  for (groups in list(sheet$arm, factor(sheet$arm), ~arm)) {
    expect_identical(vash(y, ~arm, data = sheet, sample_weights = groups)$t, fit$t)
  }
  pair <- noisy_samples(rep(1:2, c(16, 2)))
  expect_warning(
    vash(pair, ~ gl(3, 1, 18) + gl(2, 16, 18)), class = "vash_warning_unequal_variances"
  )
  expect_silent(vash(noisy_samples(rep(2:1, c(15, 3))), ~arm, data = sheet))
  expect_silent(vash(noisy_samples(rep(1, 18)), ~arm, data = sheet))
  expect_silent(vash(noisy_samples(rep(c(1, 4), each = 4)), trial_design(4)))
})

test_that("designs that say little of some samples still give finite weights", {
  set.seed(5)
  paired <- model.matrix(~ gl(4, 2) + gl(2, 1, 8))
  for (design in list(trial_design(2), cbind(1, c(0, 0, 0, 0, 1)), paired)) {
    y <- noisy_samples(c(4, rep(1, nrow(design) - 1)))
    for (known in list(NULL, array(runif(length(y), 0.2, 5), dim(y)))) {
      fit <- expect_silent(vash(y, design, weights = known, sample_weights = TRUE))
      expect_lt(fit$sample.weights[[1]], 0.6)
    }
  }
  refused <- function(code, pattern) expect_error(code, pattern, class = "vash_error")
  refused(vash(y[, 1:3], cbind(1, c(0, 0, 1)), sample_weights = TRUE), "degrees of freedom")
  refused(vash(y, design, sample_weights = runif(8)), "`weights`")
  refused(vash(y, design, sample_weights = "absent"), "sample_weights.*absent")
  refused(vash(y, design, sample_weights = factor(c(1:7, NA))), "missing.*S8")
})

test_that("one enormous value neither hangs the sample weights nor changes them much", {
  set.seed(20)
  y <- matrix(rnorm(8000, sd = rep(c(1, 2), c(7000, 1000))), 1000)
  weights <- function(y) vash(y, trial_design(4), sample_weights = TRUE)$sample.weights
  for (size in c(1e200, -1e308)) {
    expect_equal(suppressWarnings(weights(replace(y, 5, size))), weights(y[-5, ]), tolerance = 0.02)
  }
  expect_error(damped_step(matrix(NaN, 2, 2), 1:2, 0), "not finite", class = "vash_error")
})
