# Unbalanced visits, with a subject that has one sample.
repeated_data <- function(genes = 300, subjects = 8, correlation = runif(genes, 0, 0.9)) {
  sheet <- visit_sheet(subjects, 3)[-c(2, 3, 7), ]
  rownames(sheet) <- paste0("s", seq_len(nrow(sheet)))
  y <- correlated_genes(sheet$subject, correlation)
  colnames(y) <- rownames(sheet)
  list(y = y, sheet = sheet, design = model.matrix(~ arm + time, sheet), block = sheet$subject)
}

with_gaps <- function(data) {
  data$weights <- array(runif(length(data$y), 0.3, 3), dim(data$y))
  data$y[, -(1:7)][runif(nrow(data$y) * (ncol(data$y) - 7)) < 0.1] <- NA
  data
}

repeated_fit <- function(data, ..., y = data$y) {
  vash(y, data$design, weights = data$weights, block = data$block, ...)
}

tested_fields <- c(
  "coefficients", "stdev.unscaled", "s2.post", "df.contrast", "p.value", "F.p.value", "lods",
  "block.correlation"
)

expect_same_tests <- function(fit, expected, tolerance = 1e-6, fields = tested_fields) {
  testthat::expect_equal(unclass(fit)[fields], unclass(expected)[fields], tolerance = tolerance)
}

# One gene's generalised least squares, from its whole covariance matrix.
plain_gls <- function(data, gene, r) {
  seen <- !is.na(data$y[gene, ])
  x <- data$design[seen, ]
  y <- data$y[gene, seen]
  same <- outer(data$block[seen], data$block[seen], "==")
  v <- (r * same + (1 - r) * diag(sum(seen))) / tcrossprod(sqrt(data$weights[gene, seen]))
  covariance <- solve(crossprod(x, solve(v, x)))
  estimate <- c(covariance %*% crossprod(x, solve(v, y)))
  residuals <- y - x %*% estimate
  list(
    estimate = estimate, covariance = covariance, squares = sum(residuals * solve(v, residuals)),
    df = sum(seen) - ncol(x), log_det = log(det(v)) - log(det(covariance))
  )
}

test_that("with a given correlation, the linear model is limma's", {
  set.seed(1)
  complete <- repeated_data(60)
  by_sample <- c(complete, list(weights = runif(21)))
  fields <- c(
    "coefficients", "stdev.unscaled", "sigma", "df.residual", "cov.coefficients", "correlation"
  )
  for (data in list(complete, by_sample, with_gaps(complete))) {
    for (r in c(-0.3, 0, 0.4, 0.99)) {
      peer <- limma::lmFit(
        data$y, data$design, weights = data$weights, block = data$block, correlation = r
      )
      fit <- repeated_fit(data, correlation = r)
      expect_equal(
        unclass(fit)[fields], unclass(peer)[fields], tolerance = 1e-9, ignore_attr = TRUE
      )
      expect_equal(fit$p.value, vash(peer)$p.value, tolerance = 1e-6)
    }
  }
  gls <- plain_gls(data, 5, 0.99)
  mean_square <- sum(gls$estimate[2:4] * solve(gls$covariance[2:4, 2:4], gls$estimate[2:4])) / 3
  expect_equal(fit[, 2:4]$F[5], mean_square / fit$s2.post[[5]])
  expect_null(fit$df.contrast)
  expect_s4_class(vash(limma::contrasts.fit(fit, c(0, 0, 1, -1)), trend = TRUE), "VashFit")
})

test_that("the posteriors are those of a plain computation, and one t is close to their mixture", {
  set.seed(2)
  data <- with_gaps(repeated_data())
  data$y <- data$y * rep(c(1, 4), 150)
  fit <- repeated_fit(data)
  g <- fit$fitted.g
  prior <- lapply(fit$block.prior[c("correlation", "weight")], `[`, fit$block.prior$weight > 0)
  expect_gt(length(g$pi), 1)
  for (gene in 1:6) {
    parts <- do.call(rbind, Map(function(r, weight) {
      gls <- plain_gls(data, gene, r)
      rate <- g$beta * ((1 - fit$block.prior$typical) / (1 - r))^fit$block.prior$exponent
      shape <- g$alpha + gls$df / 2
      data.frame(
        r, shape, estimate = gls$estimate[2],
        rate = (rate + gls$squares / 2) * gls$covariance[2, 2],
        log_weight = log(weight * g$pi) - gls$log_det / 2 + g$alpha * log(rate) - lgamma(g$alpha) +
          lgamma(shape) - shape * log(rate + gls$squares / 2)
      )
    }, prior$correlation, prior$weight))
    weight <- proportions(exp(parts$log_weight - max(parts$log_weight)))
    # The variance's posterior is interpolated, to about 1e-6.
    expect_equal(fit$block.correlation[[gene]], sum(weight * parts$r), tolerance = 1e-6)
    expect_equal(fit$coefficients[gene, 2], sum(weight * parts$estimate), tolerance = 1e-6)
    below <- function(x) {
      with(parts, sum(weight * pt((x - estimate) / sqrt(rate / shape), 2 * shape)))
    }
    expect_lt(abs(diff(vapply(confint(fit, 2)[gene, ], below, 0)) - 0.95), 0.005)
  }
})

test_that("tests between and within subjects are calibrated, whatever the gene's correlation", {
  set.seed(3)
  sheet <- visit_sheet(10, 3)
  high <- runif(40000) < 0.3
  r <- ifelse(high, 0.9, 0.05)
  for (exponent in 0:1) {
    y <- correlated_genes(sheet$subject, r) / (1 - r)^(exponent / 2)
    fit <- vash(y, model.matrix(~ arm + time, sheet), block = sheet$subject)
    p <- cbind(fit$p.value[, 2:3], fit[, 3:4]$F.p.value, fit[, 2:4]$F.p.value, fit$F.p.value)
    rates <- c(colMeans(p < 0.002) / 0.002, rowsum(1 * (p < 0.01), high) / c(table(high)) / 0.01)
    expect_lt(max(abs(log(rates))), log(1.5))
    for (coef in 2:3) expect_lt(abs(mean(rowSums(sign(confint(fit, coef))) == 0) - 0.95), 0.01)
    prior <- fit$block.prior
    expect_lt(abs(sum(prior$weight[prior$correlation > 0.6]) - 0.3), 0.02)
    expect_lt(abs(prior$exponent - exponent), 0.05)
  }
})

test_that("with many subjects, each gene has the estimates and errors of lme4", {
  skip_if_not_installed("lme4")
  set.seed(4)
  data <- repeated_data(500, 400)
  fit <- repeated_fit(data)
  for (gene in 1:8) {
    mixed <- suppressMessages(lme4::lmer(data$y[gene, ] ~ arm + time + (1 | subject), data$sheet))
    peer <- coef(summary(mixed))
    expect_lt(max(abs(fit$coefficients[gene, ] - peer[, 1]) / peer[, 2]), 0.02)
    expect_lt(max(abs(fit$stdev.unscaled[gene, ] * sqrt(fit$s2.post[gene]) / peer[, 2] - 1)), 0.03)
  }
})

test_that("the consensus is near limma's, and is shown beside the genes' own", {
  skip_if_not_installed("statmod")
  set.seed(5)
  for (r in list(rep(0.1, 200), runif(200, 0, 0.95))) {
    data <- repeated_data(200, 12, r)
    fit <- repeated_fit(data)
    peer <- limma::duplicateCorrelation(data$y, data$design, block = data$block)
    peer <- peer$consensus.correlation
    expect_lt(abs(fit$block.prior$consensus - peer), 0.03)
  }
  shown <- paste(capture.output(summary(fit)), collapse = " ")
  expect_match(shown, "12 subjects with 1 to 3 samples")
  expect_match(shown, sprintf("%.2f", fit$block.prior$consensus), fixed = TRUE)
  expect_output(print(repeated_fit(data, correlation = 0.4)), "0.4", fixed = TRUE)
  withr::local_pdf(NULL)
  expect_silent(plot(fit))
  expect_silent(plot(fit[1:5, 2], "correlations"))
})

test_that("the subjects may be given in the formula or as `block`, in any order", {
  set.seed(6)
  data <- repeated_data()
  fit <- repeated_fit(data)
  sheet <- data$sheet[sample(21), ]
  formulas <- c(
    ~ arm + time + (1 | subject), ~ (1 | subject) + arm + time, ~ arm + (1 | arm:subject) + time
  )
  for (formula in formulas) expect_same_tests(vash(data$y, formula, data = sheet), fit)
  for (block in list("subject", ~subject, setNames(sheet$subject, rownames(sheet)))) {
    expect_same_tests(quietly(vash(data$y, ~ arm + time, data = sheet, block = block)), fit)
  }
  expect_error(vash(data$y, ~arm, data = sheet, block = sheet$subject), class = "vash_error_names")
  expect_identical(colnames(vash(data$y, ~ (1 | subject), data = sheet)), "(Intercept)")
  means <- vash(data$y, ~ (1 | subject) - 1 + arm, data = sheet)
  expect_identical(colnames(means), c("arma", "armb"))
})

test_that("units, order, threads and the design's coding change nothing", {
  set.seed(7)
  complete <- repeated_data(1500)
  for (data in list(complete, with_gaps(complete))) {
    fit <- repeated_fit(data)
    for (unit in c(1e-60, 1e60)) {
      scaled <- quietly(repeated_fit(data, y = unit * data$y))
      expect_same_tests(scaled, fit, 1e-5, c("p.value", "F.p.value", "block.correlation"))
    }
    shifted <- quietly(repeated_fit(data, y = data$y + 1e7))
    expect_equal(shifted$t[, -1], fit$t[, -1], tolerance = 1e-5)
    genes <- sample(1500)
    samples <- sample(21)
    shuffled <- vash(
      data$y[genes, samples], data$design[samples, ], weights = data$weights[genes, samples],
      block = data$block[samples]
    )
    expect_same_tests(shuffled, fit[genes, ], 1e-5)
    on_threads <- function(n) withr::with_options(list(vash.threads = n), repeated_fit(data))
    expect_identical(on_threads(1), on_threads(3))
    recoded <- vash(
      data$y, ~ 0 + time + arm + (1 | subject), c("b - a", "time2 - time1", "time3 - time1"),
      weights = data$weights, data = data$sheet
    )
    expect_equal(unname(recoded$p.value), unname(fit$p.value[, 2:4]), tolerance = 1e-6)
    expect_equal(recoded$F.p.value, fit[, 2:4]$F.p.value, tolerance = 1e-6)
  }
})

test_that("all that follows a fit uses each contrast's own t", {
  set.seed(8)
  data <- with_gaps(repeated_data(600))
  data$y[1:60, ] <- data$y[1:60, ] + outer(rnorm(60, sd = 4), data$design[, 2])
  fit <- repeated_fit(data, trend = TRUE)
  df <- fit$df.contrast
  error <- fit$stdev.unscaled * sqrt(fit$s2.post)
  expect_lt(median(df[, "armb"]), median(df[, "time2"]))
  expect_equal(fit$p.value, 2 * pt(-abs(fit$coefficients / error), df), tolerance = 1e-6)
  expect_equal(2 * pnorm(-abs(z_scores(fit))), fit$p.value)
  table <- tidy(fit, conf.int = TRUE)
  expect_equal(table$conf.high - table$estimate, c(qt(0.975, df) * error), tolerance = 1e-5)
  top <- limma::topTable(fit[, 3], number = Inf, sort.by = "none", confint = TRUE)
  expect_equal(top$CI.R, unname(confint(fit, 3)[, 2]), tolerance = 1e-5)
  expect_equal(fit[, 2]$F.p.value, unname(fit$p.value[, 2]), tolerance = 1e-6)
  top <- limma::topTable(fit, coef = 3:4, number = Inf, sort.by = "none")
  expect_equal(top$P.Value, pf(top$F, 2, 2 / rowSums(1 / unname(df[, 3:4])), lower.tail = FALSE),
               tolerance = 1e-6)
  for (method in c("separate", "global", "hierarchical", "nestedF")) {
    called <- which(limma::decideTests(fit[, 2:4], method)[, 1] != 0)
    expect_gt(mean(called <= 60), 0.8)
  }

  threshold <- repeated_fit(data, trend = TRUE, lfc = 0.5)
  tail_at <- function(lfc) pt((lfc - abs(fit$coefficients)) / error, df)
  expect_equal(threshold$p.value, tail_at(0.5) + tail_at(-0.5), tolerance = 1e-6)
  expect_equal(vash(fit, lfc = 0.5)$p.value, threshold$p.value)
  expect_same_tests(vash(threshold), fit)
  expect_identical(unserialize(serialize(fit, NULL)), fit)
  expect_equal(
    unname(fit$variance.share), unname(outer(fit$block.correlation, 0:1, \(r, k) abs(k - r)))
  )
  expect_identical(fit[9:1, 3:2]$block.correlation, fit$block.correlation[9:1])
  expect_identical(nrow(as.data.frame(fit)), 600L)

  shrunk <- ash(fit, 2)
  plain <- ash(fit$coefficients[, 2], error[, 2], df = df[, 2])
  expect_equal(get_lfsr(shrunk), get_lfsr(plain), tolerance = 1e-3)
  direct <- function(f) {
    with(data, f(y, design = design, weights = weights, block = block, trend = TRUE, coef = 2))
  }
  expect_equal(direct(ash)$result, shrunk$result)
  groups <- lemma(fit, 2)
  expect_equal(direct(lemma)$result, groups$result)
  centred <- (fit$coefficients[, 2] - groups$estimates[["tau"]]) / error[, 2]
  expect_equal(groups$result$p.value, unname(2 * pt(-abs(centred), df[, 2])), tolerance = 1e-5)
  table <- tidy(groups, conf.int = TRUE)
  expect_equal(table$conf.low, unname(confint(fit, 2)[, 1]), tolerance = 1e-5)
  expect_gt(mean(which(groups$result$lfdr < 0.2) <= 60), 0.8)
  joint <- lemma(fit, 2:3)
  centre <- joint$estimates[startsWith(names(joint$estimates), "tau")]
  about_centre <- vash:::mixture_f_test(fit[, 2:3], sweep(fit$coefficients[, 2:3], 2, centre))
  expect_equal(joint$result$p.value, about_centre$f_p_value, tolerance = 1e-5)
  expect_output(print(summary(groups)), "intercept")
  withr::local_pdf(NULL)
  expect_silent(plot(groups))
})

test_that("what would be wrong for such a fit is refused", {
  set.seed(9)
  data <- repeated_data()
  fit <- repeated_fit(data)
  changed <- limma::contrasts.fit(fit, c(0, 0, 1, -1))
  stale <- function(code) expect_error(code, class = "vash_error_stale")
  for (f in c(vash, ash, lemma, confint, tidy, z_scores, summary, limma::decideTests)) {
    stale(f(changed))
  }
  stale(changed[1:5, ])
  stale(vash(limma::eBayes(fit)))
  stale(ash(as(fit, "MArrayLM")[300:1, ], 2))
  expect_error(vash(fit, trend = TRUE), "with the data", class = "vash_error_argument")
  unsuited <- function(code) expect_error(code, "`correlation`", class = "vash_error_design")
  unsuited(bage(list(fit, fit)))
  unsuited(lemma(fit, 2, model = "RF"))
  unsuited(vash_apply(vash_prior(list(vash_summarise(fit))), fit))
})

test_that("it takes a reference, and can be one", {
  set.seed(10)
  data <- repeated_data()
  sd <- exp(rnorm(300))
  earlier <- repeated_fit(data, y = sd * correlated_genes(data$block, rep(0.5, 300), 1))
  y <- sd * correlated_genes(data$block, rep(0.5, 300), 1)
  alone <- repeated_fit(data, y = y)
  helped <- repeated_fit(data, y = y, reference = earlier)
  expect_gt(median(helped$df.contrast[, 3]), 1.3 * median(alone$df.contrast[, 3]))
  plain <- vash(y, data$design)
  expect_error(repeated_fit(data, y = y, reference = plain), class = "vash_error_reference")
  expect_error(repeated_fit(data, y = y, reference = alone), class = "vash_error_reference")
  expect_error(vash(y, data$design, reference = alone), class = "vash_error_reference")
})

repeated_counts <- function(data, log_mean = 7) {
  array(rpois(length(data$y), 2^(log_mean + data$y / 2)), dim(data$y), dimnames(data$y))
}

test_that("counts and sample weights give the fit of their log values and weights", {
  skip_if_not_installed("edgeR")
  set.seed(13)
  data <- repeated_data()
  counts <- repeated_counts(data, c(rep(-3, 20), runif(280, 6, 10)))
  for (weighted in c(FALSE, TRUE)) {
    fit <- quietly(repeated_fit(data, y = counts, counts = TRUE, sample_weights = weighted))
    logs <- quietly(log_counts(counts, data$design, sample_weights = weighted))
    expect_same_tests(fit[rownames(logs), ], repeated_fit(data, y = logs), 1e-5, tested_fields[-3])
    expect_true(all(is.na(c(fit$p.value[1:20, ], fit$block.correlation[1:20]))))
  }
  withr::local_pdf(NULL)
  expect_silent(plot(fit))
  expect_output(print(summary(fit)), "8 subjects")
  fit <- repeated_fit(data, sample_weights = TRUE)
  expect_same_tests(fit, repeated_fit(c(data, list(weights = fit$sample.weights))))
})

test_that("groups without any reads do not make the others' tests too liberal", {
  skip_if_not_installed("edgeR")
  set.seed(14)
  sheet <- visit_sheet(6, 4)
  counts <- repeated_counts(list(y = correlated_genes(sheet$subject, rep(0.5, 4000), 1)))
  counts[1:1000, sheet$time %in% 1:2] <- 0
  fit <- vash(
    edgeR::DGEList(counts, lib.size = rep(1e6, 24)), model.matrix(~ 0 + time, sheet),
    c(0, 0, 1, -1), block = sheet$subject
  )
  expect_lte(max(fit$df.residual[1:1000]), 10.001)
  expect_lt(mean(fit$p.value[1:1000] < 0.05), 0.075)
})

test_that("data on disk or on workers give the result of data in memory", {
  for (name in c("DelayedArray", "BiocParallel", "edgeR")) skip_if_not_installed(name)
  skip_on_os("windows")
  set.seed(15)
  data <- with_gaps(repeated_data())
  old <- DelayedArray::getAutoBlockSize()
  withr::defer(suppressMessages(DelayedArray::setAutoBlockSize(old)))
  suppressMessages(DelayedArray::setAutoBlockSize(8 * 21 * 70))
  workers <- BiocParallel::MulticoreParam(2)
  for (correlation in list(NULL, 0.3)) {
    fit_to <- function(y, ...) repeated_fit(data, y = y, correlation = correlation, ...)
    expect_equal(fit_to(DelayedArray::DelayedArray(data$y)), fit_to(data$y))
  }
  expect_same_fields(repeated_fit(data, BPPARAM = workers), repeated_fit(data))
  data <- repeated_data()
  counts <- repeated_counts(data, runif(300, 0, 10))
  fit_to <- function(y) quietly(repeated_fit(data, y = y, counts = TRUE))
  expect_same_tests(fit_to(DelayedArray::DelayedArray(counts)), fit_to(counts))
})

test_that("constant, empty and nearly empty genes get a result or NA, and harm no other", {
  set.seed(11)
  data <- repeated_data()
  y <- data$y
  y[1, ] <- 5
  y[2, ] <- NA
  y[3, data$sheet$arm == "b"] <- NA
  y[4, -c(1, 2, 3, 4, 5)] <- NA
  y[5, ] <- rnorm(8)[data$block]
  fit <- suppressWarnings(quietly(repeated_fit(data, y = y)))
  expect_false(any(vapply(unclass(fit)[tested_fields], function(x) any(is.nan(x)), NA)))
  expect_identical(unname(is.na(fit$p.value[1:3, 2:3])), cbind(1:3 > 1, 1:3 == 2))
  expect_gt(min(fit$p.value[1, -1], fit$p.value[5, 3:4]), 0.9)
  expect_gt(fit$block.correlation[[5]], 0.99)
  expect_gt(cor(fit$t[-(1:5), 2], repeated_fit(data)$t[-(1:5), 2]), 0.999)
  expect_true(all(is.finite(repeated_fit(data, y = y[6, , drop = FALSE])$p.value)))

  data$design <- cbind(data$design, again = data$design[, 2])
  capture.output(aliased <- quietly(repeated_fit(data)))
  data$design <- data$design[, 1:4]
  expect_same_tests(aliased[, 1:4], repeated_fit(data))
})

test_that("subjects that cannot be a random intercept are refused, with the cause", {
  data <- withr::with_seed(12, repeated_data(50))
  sheet <- cbind(data$sheet, one = 1, own = 1:21, gap = replace(data$block, 4, NA))
  refused <- function(formula, pattern, ...) {
    expect_error(vash(data$y, formula, data = sheet, ...), pattern, class = "vash_error")
  }
  refused(~ time + subject + (1 | subject), "also a fixed term")
  refused(~ time + (1 | one), "one level")
  refused(~ time + (1 | own), "two samples")
  refused(~ time + (1 | gap), "missing.*s4")
  refused(~ time + (1 | absent), "absent")
  refused(~ time + (1 | subject), "not both", block = data$block)
  refused(~time, "each sample", block = 1:3)
  refused(~time, "vector", block = list(1))
  refused(~time, "`block`", correlation = 0.4)
  for (r in list(1, -0.5, NA, "a", 1:2 / 4)) {
    refused(~ (1 | subject), "`correlation`", correlation = r)
  }

  sheet$arm <- replace(as.character(sheet$arm), sheet$subject == 8, "c")
  expect_warning(
    vash(data$y, ~ arm + (1 | subject), "c - a", data = sheet), "no replication.*\"8\"",
    class = "vash_warning_no_replicates"
  )
  expect_silent(vash(data$y, ~ arm + (1 | subject), "b - a", data = sheet))
})

test_that("what the subjects cannot support is said, and not fitted in silence", {
  set.seed(40)
  subject <- gl(8, 3)
  arm <- gl(2, 12)
  y <- matrix(rnorm(4800), 600)[, subject] + matrix(rnorm(14400), 600)
  flat <- y
  flat[1:60, ] <- matrix(rnorm(480), 60)[, subject] + rnorm(1440, sd = 0.005)
  expect_warning(vash(flat, ~ arm + (1 | subject)), class = "vash_warning_highest_correlation")
  expect_warning(
    vash(replace(y, col(y) %in% 4:12, NA), ~ arm + (1 | subject)),
    class = "vash_warning_no_replicates"
  )
  expect_error(
    vash(y, ~ arm + (1 | subject), weights = rep(c(1, 0, 0), 8)), "two samples",
    class = "vash_error_design"
  )
  fit <- expect_silent(vash(y, ~ arm + (1 | subject)))
  expect_error(limma::decideTests(limma::eBayes(fit)), class = "vash_error_stale")
  skip_if_not_installed("edgeR")
  expect_warning(
    quietly(log_counts(round(2^(y + 7)), ~ arm + (1 | subject))), "`block`",
    class = "vash_warning_design"
  )
})
