# One gene by lm(): the estimates and unscaled errors of some contrasts, and their F numerator.
plain_gene <- function(y, design, weights, contrasts) {
  used <- is.finite(y) & weights > 0
  x <- design[used, , drop = FALSE] * sqrt(weights[used])
  parts <- svd(x)
  kept <- parts$d > 1e-9 * parts$d[1]
  along <- crossprod(parts$v[, kept, drop = FALSE], contrasts)
  estimable <- colSums((parts$v[, kept, drop = FALSE] %*% along - contrasts)^2) < 1e-16
  root <- along / parts$d[kept]
  estimate <- drop(crossprod(root, crossprod(parts$u[, kept], y[used] * sqrt(weights[used]))))
  span <- svd(root)
  rank <- sum(span$d > 1e-9 * span$d[1])
  scores <- (crossprod(span$v, estimate) / span$d)[seq_len(rank)]
  c(
    ifelse(estimable, estimate, NA), ifelse(estimable, sqrt(colSums(root^2)), NA),
    if (all(estimable)) mean(scores^2) else NA
  )
}

expect_exact <- function(fit, y, design, weights, contrasts) {
  plain <- vapply(
    seq_len(nrow(y)), function(i) plain_gene(y[i, ], design, weights[i, ], contrasts),
    numeric(2 * ncol(contrasts) + 1)
  )
  found <- cbind(fit$coefficients, fit$stdev.unscaled, fit$F * fit$s2.post)
  testthat::expect_equal(unname(found), unname(t(plain)), tolerance = 1e-9)
}

fit_quietly <- function(...) suppressWarnings(quietly(vash(...)), classes = "vash_warning_missing")

test_that("every field of lmFit() is there, with limma's values", {
  set.seed(1)
  data <- grouped_data(300)
  design <- cbind(data$design, age = rnorm(9, 50, 10))
  gaps <- replace(data$y, cbind(1:100, sample(9, 100, replace = TRUE)), NA)
  for (y in list(data$y, unname(data$y), gaps, unname(data$y[1, , drop = FALSE]))) {
    by_value <- matrix(runif(length(y)), nrow(y))
    for (weights in list(NULL, runif(9), c(0, runif(8)), by_value)[seq_len(min(nrow(y) + 2, 4))]) {
      for (x in list(design, unname(design), NULL)) {
        fit <- fit_quietly(y, x, weights = weights)
        expected <- limma::lmFit(y, x, weights = weights)
        expect_equal(fit_fields(fit)[names(expected)], fit_fields(expected), tolerance = 1e-11)
      }
    }
  }
  contrasts <- cbind(first = c(0, 1, -1, 0), second = c(0, 1, 1, 2))
  weights <- runif(9)
  expected <- vash(limma::contrasts.fit(limma::lmFit(data$y, design, weights = weights), contrasts))
  expect_same_fields(vash(data$y, design, contrasts, weights), expected)
})

test_that("contrasts and F-tests are exact with missing values and weights", {
  set.seed(2)
  for (pairs in c(3, 10)) {
    group <- gl(3, pairs)
    design <- model.matrix(~ group + gl(pairs, 1, 3 * pairs))
    y <- matrix(rnorm(150 * 3 * pairs, 8), 150)
    y[sample(length(y), length(y) / 8)] <- NA
    y[1:5, group == 1] <- NA
    all <- diag(ncol(design))
    pairwise <- cbind(all[, 2], all[, 3] - all[, 2], all[, 3])
    for (weights in list(NULL, matrix(rexp(length(y)), 150))) {
      exact <- function(fit, contrasts, rows = 1:150) {
        given <- if (is.null(weights)) array(1, dim(y)) else weights
        expect_exact(fit, y[rows, ], design, given[rows, ], contrasts)
      }
      fit <- fit_quietly(y, design, weights = weights)
      expect_identical("weights" %in% names(fit$genewise), pairs == 10)
      exact(fit, all)
      exact(fit[, 2:3], all[, 2:3])
      exact(fit[150:3, ][-1, c("group3", "group2")], all[, 3:2], 149:3)
      exact(vash(fit[, 1:3], trend = TRUE)[, -1], all[, 2:3])
      three <- fit_quietly(y, design, pairwise, weights)
      exact(three, pairwise)
      exact(three[, 2:3], pairwise[, 2:3])
      table <- limma::topTable(fit, coef = 2:3, number = Inf, sort.by = "none")
      expect_equal(table$P.Value, three$F.p.value)
      nested <- function(fit) limma::decideTests(fit, "nestedF", "none", 0.3)@.Data
      expect_identical(nested(three)[, 3:1], nested(three[, 3:1]))
    }
  }
})

test_that("a subject with no values costs a gene only that subject's term", {
  set.seed(9)
  subject <- gl(6, 2)
  y <- matrix(rnorm(720, 8), 60)
  y[outer(rep(1:6, 10), c(subject), "==") & 1:60 <= 48] <- NA
  weights <- array(rexp(720), dim(y))
  for (formula in c(~ gl(2, 1, 12) + subject, ~ 0 + subject + rnorm(12), ~ 0 + subject)) {
    design <- model.matrix(formula)
    all <- diag(ncol(design))
    for (contrasts in list(all, all[, c(2, ncol(all))], all[, 2:3] - all[, 3:4])) {
      expect_exact(fit_quietly(y, design, contrasts, weights), y, design, weights, contrasts)
    }
  }
})

test_that("a gene's record is not used once its estimates have changed", {
  set.seed(3)
  data <- grouped_data()
  weights <- matrix(rexp(5400), 600)
  contrasts <- cbind(c(1, 0, 0), c(0, -1, 0), c(0, 0, 1))
  via <- function(fit) vash(limma::contrasts.fit(fit, contrasts))$F
  fit <- vash(data$y, data$design, weights = weights)
  expect_equal(via(fit), via(limma::lmFit(data$y, data$design, weights = weights)))
  expect_equal(vash(limma::eBayes(fit))$F, fit$F)
  expect_null(limma::eBayes(fit)[1:5, ]$genewise)
  fit$genewise$factors <- NULL
  expect_message(fit[, 2:3], class = "vash_message_approximate")
  expect_null(genewise_storage(new_model(data$design), 1e7, in_memory = FALSE))
})

test_that("a comparison does not depend on how the design is written", {
  set.seed(4)
  g <- gl(3, 4, labels = c("a", "b", "c"))
  y <- matrix(rnorm(4000 * 12), 4000)
  y[1:2000, c(6:8, 10:12)] <- NA
  y[2001:2100, 1:4] <- NA
  fit <- fit_quietly(y, ~g, contrasts = c("gc - gb", "gb"))
  expect_equal(fit$stdev.unscaled[1:2000, 1], rep(sqrt(2), 2000))
  expect_lt(abs(mean(fit$p.value[1:2000, 1] < 0.05) - 0.05), 0.015)
  expect_identical(which(is.na(fit$coefficients)), 4000L + 2001:2100)
  expect_equal(fit$p.value, fit_quietly(y, ~ 0 + g, contrasts = c("gc - gb", "gb - ga"))$p.value,
    ignore_attr = TRUE
  )
  expect_warning(vash(y, ~g, c("gc - gb", "gb")), "100 genes", class = "vash_warning_missing")
  expect_true(all(is.na(fit_quietly(y, ~g)$coefficients[2001:2100, ])))

  unweighted <- fit_quietly(y[-(1:2000), ], ~g, c("gc - gb", "gb"), rep(0:1, c(4, 8)))
  expect_identical(colSums(is.na(unweighted$p.value)), c(`gc - gb` = 0, gb = 2000))
  y[1, ] <- c(1:4, rep(NA, 4), 5:8)
  expect_equal(fit_quietly(y, ~ 0 + g, unname(contr.poly(3)))$coefficients[1, ], c(4 / sqrt(2), NA))
})

test_that("a redundant design gives limma's coefficients, and says what they hold", {
  set.seed(5)
  data <- grouped_data()
  design <- cbind(data$design, groupa = 1 - rowSums(data$design[, -1]))
  capture.output(expected <- suppressWarnings(limma::lmFit(data$y, design)))
  expect_output(expect_message(fit <- vash(data$y, design), "groupb, groupc"), "groupa")
  expect_same_fields(fit, vash(expected))
  capture.output(fit <- quietly(vash(data$y, design, "groupb - groupa")))
  expect_equal(c(fit$p.value), unname(vash(data$y, data$design)$p.value[, 2]))
  expect_error(vash(data$y, design, "groupa"), "impossible to estimate", class = "vash_error")
})

test_that("a badly scaled design and a large mean lose no more digits than a QR", {
  set.seed(6)
  time <- 1:12
  g <- gl(3, 4)
  y <- matrix(rnorm(200 * 12), 200)
  y[1:100, 3] <- NA
  y[1:10, g == 1] <- NA
  tame <- cbind(model.matrix(~g), time, cos(time))
  wild <- cbind(model.matrix(~g), 1e-150 * (time + 1e5), 1e120 * cos(time))
  for (weights in list(NULL, matrix(10^runif(2400, -1, 1), 200))) {
    expected <- fit_quietly(y, tame, weights = weights)
    fit <- fit_quietly(y + 1e6, wild, weights = weights)
    expect_equal(fit$sigma, expected$sigma, tolerance = 1e-8)
    expect_equal(unname(fit$t[, -1]), unname(expected$t[, -1]), tolerance = 1e-7)
    expect_equal(fit[, 2:5]$F, expected[, 2:5]$F, tolerance = 1e-7)
    expect_equal(fit_quietly(y, wild, weights = weights)$F, expected$F, tolerance = 1e-7)
  }
})

test_that("threads, kernels and the order of the genes change nothing", {
  set.seed(7)
  data <- grouped_data(5000)
  data$y[sample(45000, 3000)] <- NA
  run <- function(rows = TRUE) fit_quietly(data$y[rows, ], data$design)
  fit <- with_threads(1, run())
  expect_identical(with_threads(3, run()), fit)
  expect_equal(with_portable_kernels(run())$F, fit$F, tolerance = 1e-6)
  expect_equal(run(5000:1)$coefficients[5000:1, ], fit$coefficients, tolerance = 1e-13)
})

test_that("lemma() and bage() take each gene's own covariance from a fit", {
  set.seed(8)
  data <- grouped_data()
  weights <- matrix(rexp(5400), 600)
  fit <- vash(data$y, data$design, weights = weights)
  groups <- lemma(new("EList", list(E = data$y, weights = weights)), data$group)
  expect_equal(lemma(fit, 2:3)$result$lfdr, groups$result$lfdr, tolerance = 1e-4)
  table <- quietly(bage_table(bage(list(fit, grouped_fit())), 1, 2:3, Inf, "none"))
  expect_equal(table$F * table$s2.post, unname(fit[, 2:3]$F * fit$s2.post))
})
