# An experiment with two samples a group, and an earlier one whose genes are about as noisy.
two_experiments <- function(genes = 4000, changed = 0.1, drift = 0.2) {
  level <- runif(genes, 4, 12)
  sd <- exp(rnorm(genes, sd = 0.5)) * 3 / level
  values <- function(samples, sd) {
    matrix(level + rnorm(genes * samples, sd = sd), genes, dimnames = list(paste0("g", 1:genes)))
  }
  effect <- (seq_len(genes) <= changed * genes) * rnorm(genes, sd = 2)
  y <- values(4, sd) + outer(effect, c(0, 0, 1, 1))
  earlier <- values(10, sd * exp(rnorm(genes, sd = drift)))
  list(
    y = y, earlier = earlier, fit = limma::lmFit(y, trial_design(2)), sd = sd,
    reference = limma::lmFit(earlier), changed = effect != 0
  )
}

test_that("a reference finds more, and one with shuffled identifiers costs nothing", {
  set.seed(1)
  data <- two_experiments(10000)
  run <- function(...) vash(data$fit, trend = TRUE, ...)
  found <- function(fit) genes_found(fit$p.value[, 2], data$changed)
  result <- run(reference = data$reference)
  expect_gt(found(result), 1.15 * found(run()))
  expect_gt(summary(result)$covariates$worth.df[2], 3)
  expect_output(print(summary(result)), "reference was worth")

  rownames(data$earlier) <- sample(rownames(data$earlier))
  unrelated <- run(reference = limma::lmFit(data$earlier))
  expect_lt(max(abs(log(unrelated$s2.post / run()$s2.post))), 0.1)
  expect_lt(summary(unrelated)$covariates$worth.df[2], 0.05)
})

test_that("null p-values stay calibrated with a reference, also for genes that it lacks", {
  set.seed(2)
  data <- two_experiments(40000, changed = 0)
  fit <- vash(data$fit, trend = TRUE, reference = data$reference[1:30000, ])
  # Given its interval and its true variance, a gene's chance of a small p-value is known.
  half_width <- apply(confint(fit, level = 0.999), 1, diff) / 2
  rate <- 2 * pnorm(-half_width / data$sd) / 0.001
  expect_equal(mean(rate[1:30000]), 1, tolerance = 0.15)
  expect_lt(mean(rate[-(1:30000)]), 1.15)
})

test_that("the reference's order, units, design and extra genes do not matter", {
  set.seed(3)
  data <- two_experiments()
  run <- function(reference, x = data$fit) vash(x, trend = TRUE, reference = reference)$p.value
  expected <- run(data$reference)
  expect_equal(run(limma::lmFit(data$earlier[sample(4000), ] / 1000)), expected, tolerance = 1e-5)
  expect_equal(run(list(vash(data$reference))), expected)
  expect_equal(run(vash(data$reference, trend = data$sd)), expected)
  expect_equal(run(limma::eBayes(data$reference, trend = TRUE)), expected)
  annotated <- limma::lmFit(unname(data$earlier[4000:1, ]))
  annotated$genes <- data.frame(id = rev(rownames(data$earlier)))
  expect_equal(run(annotated), expected, tolerance = 1e-5)

  more <- rbind(data$earlier, `rownames<-`(data$earlier[1:500, ] + rnorm(5000, sd = 0.01), 1:500))
  more[1:5, ] <- NA
  halves <- list(a = limma::lmFit(data$earlier[, 1:5]), b = limma::lmFit(data$earlier[, 6:10]))
  for (reference in list(limma::lmFit(more, trial_design(5)), halves)) {
    expect_gt(cor(log(run(reference)[, 2]), log(expected[, 2])), 0.99)
  }
  on_vectors <- vash(data$fit$sigma, 2, trend = data$fit$Amean, reference = data$reference)
  expect_equal(on_vectors$sd.post^2, vash(data$fit, TRUE, reference = data$reference)$s2.post)
  skip_if_not_installed("HDF5Array")
  on_disk <- HDF5Array::writeHDF5Array(data$y, with.dimnames = TRUE)
  from_disk <- vash(on_disk, trial_design(2), trend = TRUE, reference = data$reference)
  expect_equal(from_disk$p.value, expected, tolerance = 1e-6)
})

test_that("the result is the usual fit", {
  set.seed(4)
  data <- two_experiments()
  trend <- list(TRUE, kind = gl(2, 2000))
  fit <- vash(data$fit, trend = trend, reference = data$reference[-(1:50), ])
  part <- fit[c(300:1, 3000), 2]
  expect_equal(confint(part), confint(fit)[c(300:1, 3000), ])
  expect_equal(part$F.p.value, unname(part$p.value[, 1]), tolerance = 1e-6)
  expect_identical(part$prior.trend$curves, fit$prior.trend$curves[c(300:1, 3000), ])
  expect_equal(ash(fit)$result$sebetahat, unname(sqrt(fit$s2.post) * fit$stdev.unscaled[, 2]))
  expect_gt(cor(log(lemma(fit)$result$variance), log(fit$s2.post)), 0.999)
  above <- vash(data$fit, trend = trend, lfc = 1, reference = data$reference[-(1:50), ])
  expect_identical(above$s2.post, fit$s2.post)
  expect_identical(nrow(limma::topTreat(above, 2)), 10L)
  expect_identical(unserialize(serialize(fit, NULL)), fit)
  for (x in list(fit, part, vash(data$fit, reference = data$reference))) {
    expect_draws(plot(x))
    expect_output(print(summary(x)), "reference")
  }
})

test_that("a reference without shared genes, or of the same samples, is refused by name", {
  set.seed(5)
  data <- two_experiments(500)
  refused <- function(reference, pattern) {
    expect_error(vash(data$fit, reference = reference), pattern, class = "vash_error")
    expect_error(
      vash(data$y, trial_design(2), reference = reference), pattern, class = "vash_error"
    )
  }
  refused(limma::lmFit(`rownames<-`(data$earlier, 1:500)), "shares no genes.*`reference`")
  refused(limma::lmFit(unname(data$earlier)), "shares no genes")
  refused(data$earlier, "`reference`.*fit")
  itself <- list(
    data$fit, vash(data$fit)[400:1, 2], limma::lmFit(3 * data$y, trial_design(2)),
    limma::lmFit(data$y), list(data$reference, this_year = data$fit)
  )
  for (reference in itself) refused(reference, "reference( this_year)? is the experiment itself")
  refused(limma::lmFit(data$earlier[, 1:2], diag(2)), "In the reference: .*no residual")
})

test_that("identifiers that mostly repeat get a message", {
  set.seed(6)
  data <- two_experiments(600)
  rownames(data$y) <- rownames(data$earlier) <- rep(paste0("symbol", 1:200), 3)
  run <- function(rows) {
    vash(data$y, trial_design(2), reference = limma::lmFit(data$earlier[rows, ]))
  }
  expect_no_message(run(1:600))
  expect_message(run(2:600), "400 genes share", class = "vash_message_names")
})
