several_groups <- function(sizes, genes = 600) {
  group <- factor(rep(letters[seq_along(sizes)], sizes))
  effects <- matrix(rnorm(genes * length(sizes), sd = 2), genes) * (seq_len(genes) <= genes / 4)
  errors <- matrix(rnorm(genes * length(group), sd = 1 / sqrt(rgamma(genes, 4, 3))), genes)
  list(y = errors + effects[, group], group = group)
}

test_that("a limma fit and every kind of grouping give one answer", {
  set.seed(1)
  data <- two_groups(500, 4, p1 = 0.2)
  data$y[1:50, c(2, 7)] <- NA
  base <- lemma(data$y, data$group)$result
  fit <- two_groups_fit(data)
  same <- list(
    lemma(fit), lemma(coef = "difference", fit = limma::eBayes(fit)), lemma(vash(fit), 2),
    lemma(data$y, data$group == "b"), lemma(as.data.frame(data$y), rep(1:2, each = 4)),
    lemma(data$y[, c(1, 5, 2, 6, 3, 7, 4, 8)], factor(rep(c("a", "b"), 4)))
  )
  for (result in same) expect_equal(result$result, base, tolerance = 1e-6)
  labelled <- lemma(data.frame(id = paste0("g", 1:500), data$y), data$group)
  expect_identical(rownames(labelled$result), paste0("g", 1:500))
  expect_equal(base$difference, rowMeans(data$y[, 1:4], TRUE) - rowMeans(data$y[, 5:8], TRUE))
})

test_that("the weights of an EList are used as limma uses them", {
  set.seed(2)
  data <- two_groups(500, 4, p1 = 0.2)
  data$y <- new("EList", list(E = data$y, weights = matrix(c(0, runif(3999, 0.5, 2)), 500)))
  from_fit <- lemma(two_groups_fit(data))
  expect_equal(lemma(data$y, data$group)$result, from_fit$result, tolerance = 1e-6)
})

test_that("paired data are one sample of differences", {
  set.seed(3)
  data <- two_groups(500, 4, p1 = 0.2)
  y <- data$y + matrix(rnorm(2000, sd = 10), 500)[, c(1:4, 1:4)]
  paired <- lemma(y, data$group, paired = TRUE)
  expect_equal(paired$result, lemma(y[, 1:4] - y[, 5:8])$result)
  design <- cbind(data$group == "a", diag(4)[c(1:4, 1:4), ])
  expect_equal(paired$result$lfdr, lemma(limma::lmFit(y, design), 1)$result$lfdr, tolerance = 1e-5)
  expect_error(lemma(y[, -1], data$group[-1], paired = TRUE), "same size")
})

test_that("several treatments match plain integration, with sizes that differ by gene", {
  set.seed(4)
  data <- several_groups(c(2, 3, 5, 4), 200)
  data$y[cbind(1:150, sample(14, 150, replace = TRUE))] <- NA
  sizes <- t(rowsum(t(1 * !is.na(data$y)), data$group))
  covariance <- function(i) diag(1 / sizes[i, -1]) + 1 / sizes[i, 1]
  for (variance in c("integrate", "mode")) {
    result <- lemma(data$y, data$group, variance = variance)
    slow <- slow_genes(result, covariance)
    effects <- paste0("effect.a - ", c("b", "c", "d"))
    fast <- result$result[c("lfdr", "log.lr", "statistic", effects)]
    expect_equal(unname(as.matrix(fast)), unname(slow[, -2]), tolerance = 1e-5)
    expect_lt(abs(logLik(result) - sum(slow[, "log_density"])), 1e-3)
  }

  # Along any line the estimates are at the peak, and the errors are no smaller than it allows.
  at <- function(step) sum(slow_genes(result, covariance, estimates = result$estimates + step)[, 2])
  for (k in 3:10) {
    step <- replace(0 * result$estimates, k, 0.1 * result$se[k])
    rise <- c(at(step), at(-step)) - logLik(result)
    expect_lt(abs(diff(rise)), 2e-3)
    expect_true(-sum(rise) > 0.0099 && -sum(rise) < 0.03)
  }
})

test_that("several treatments do not depend on the contrasts that span them", {
  set.seed(5)
  data <- several_groups(c(2, 3, 5), 3000)
  base <- lemma(data$y, data$group)
  expect_lt(abs(base$estimates[["sigma2_psi"]] - 4) / base$se[["sigma2_psi"]], 4)
  means <- limma::lmFit(data$y, model.matrix(~ 0 + data$group))
  others <- list(
    lemma(limma::lmFit(data$y, model.matrix(~ data$group)), 2:3),
    lemma(limma::contrasts.fit(means, unname(contr.helmert(3))), 1:2)
  )
  shared <- c("statistic", "lfdr", "p.value")
  for (other in others) {
    expect_equal(other$result[shared], base$result[shared], tolerance = 1e-4)
    expect_equal(other$estimates[7:8], base$estimates[7:8], tolerance = 1e-4)
    expect_equal(other$se[7:8], base$se[7:8], tolerance = 1e-3)
  }

  ff <- lemma(data$y, data$group, model = "FF")
  table <- anova(lm(data$y[1, ] + c(0, ff$estimates[3:4])[data$group] ~ data$group))
  expect_equal(c(ff$result$statistic[1], ff$result$p.value[1]), c(table[1, 4], table[1, 5]))
  redundant <- limma::contrasts.fit(means, cbind(c(1, -1, 0), c(0, 1, -1), c(1, 0, -1)))
  expect_error(lemma(redundant, 1:3), "linearly independent")
})

test_that("zero variances are counted once, get results, and change no other gene", {
  set.seed(6)
  data <- two_groups(800, 3, p1 = 0.2)
  flat <- rbind(matrix(0, 900, 6), matrix(7 + 1e-15 * rnorm(600), 100), rep(c(3, 1), each = 3))
  for (model in c("RR", "RG", "RF", "RH", "FR", "FF", "FH")) {
    for (variance in c("integrate", "published")) {
      run <- function(y) despite_widening(lemma(y, data$group, model = model, variance = variance))
      messages <- capture_messages(result <- run(rbind(data$y, flat)))
      expect_length(grep("1,001 genes with a variance of zero", messages), 1)
      expect_finite_results(result)
      alone <- quietly(run(data$y))
      expect_equal(result$estimates, alone$estimates, tolerance = 1e-6)
      expect_equal(result$result$p.value[1:800], alone$result$p.value, tolerance = 1e-6)
    }
  }
})

test_that("every testable gene is tested, and the rest are NA in place", {
  set.seed(7)
  data <- two_groups(500, 3, p1 = 0.2)
  y <- data$y
  y[1, ] <- NA
  y[2, 1:3] <- c(NA, Inf, NaN)
  y[3, c(1, 2, 4, 5)] <- NA
  y[4, 1] <- -Inf
  for (model in c("RR", "RG", "RF", "RH", "FR", "FF", "FH")) {
    result <- despite_widening(quietly(lemma(y, data$group, model = model)))
    expect_finite_results(result, -(1:2))
    expect_true(all(is.na(result$result[1:2, names(result$result) != "variance"])))
    expect_false(any(is.nan(as.matrix(result$result))))
  }
  fit <- two_groups_fit(data)
  fit$sigma[1:2] <- c(NA, Inf)
  fit$coefficients[3, 2] <- Inf
  fit$stdev.unscaled[4, 2] <- NA
  fit$df.residual[5] <- NA
  for (model in c("RR", "RF", "RH")) {
    result <- despite_widening(quietly(lemma(fit, model = model)))
    expect_identical(which(is.na(result$result$lfdr)), 1:5)
  }
})

test_that("real data with zeros, missing values and weights are handled", {
  counts <- needed(external_matrix("pasilla_counts"))
  group <- sub("[0-9]+$", "", colnames(counts))
  messages <- capture_messages(result <- lemma(log2(counts + 1), group))
  expect_length(grep("variance of zero", messages), 1)
  expect_finite_results(result)
  expect_finite_results(quietly(lemma(needed(real_fit("pasilla")), 2)))
  fit <- needed(real_fit("ubilength"))
  for (coef in list(2, 2:4)) {
    testable <- !is.na(rowSums(fit$coefficients[, coef, drop = FALSE]))
    expect_identical(is.finite(quietly(lemma(fit, coef))$result$lfdr), unname(testable))
  }
})

test_that("extreme genes, few genes and odd degrees of freedom give sensible answers", {
  set.seed(8)
  data <- two_groups(2000, 3, p1 = 0.2, psi = 4)
  fit <- two_groups_fit(data)
  base <- lemma(fit)
  wild <- fit
  wild$sigma[2000] <- 1e8 * fit$sigma[2000]
  wild$stdev.unscaled[1999, 2] <- 1e40
  wild$coefficients[1999:2000, 2] <- c(1e40, 1e8) * fit$coefficients[1999:2000, 2]
  moved <- lemma(wild, variance_prior = "mixture")
  expect_finite_results(moved)
  expect_lt(mean(abs(lemma(wild)$result$lfdr - base$result$lfdr)), 0.02)
  expect_warning(lemma(wild, variance = "published"), class = "vash_warning_wild_variance")
  expect_lt(mean(abs(moved$result$lfdr - base$result$lfdr)), 0.01)
  expect_equal(moved$result$lfdr[1999:2000], rep(1 - moved$estimates[["p1"]], 2), tolerance = 1e-5)

  for (df in list(0.3, 2.5, 1e5, Inf, runif(2000, 1, 30))) {
    fit$df.residual <- df
    for (model in c("RR", "RG", "RH", "FF")) {
      expect_finite_results(quietly(lemma(fit, model = model)))
    }
  }
  fit$df.residual <- 4
  fit$sigma[] <- 2
  for (prior in c("single", "moments", "mixture")) {
    expect_finite_results(quietly(lemma(fit, variance_prior = prior)))
    for (genes in c(1, 2, 20)) {
      y <- data$y[2001 - seq_len(genes), , drop = FALSE]
      expect_finite_results(quietly(lemma(y, data$group, components = 3, variance_prior = prior)))
    }
  }
})

test_that("bad input gets an error that names the cause", {
  set.seed(9)
  data <- two_groups(50, 3)
  y <- data$y
  group <- data$group
  expect_error(lemma(y, factor(group, c("a", "b", "c"))), "\"c\"", class = "vash_error_empty_group")
  expect_error(lemma(y, rep(TRUE, 6)), "\"FALSE\"", class = "vash_error_empty_group")
  expect_error(lemma(y, rep("a", 6)), class = "vash_error_empty_group")
  expect_error(lemma(replace(y, col(y) > 3, NA), group), "\"b\".*missing", class = "vash_error")
  expect_error(lemma(y, group[-1]), "`group`", class = "vash_error_length")
  expect_error(lemma(y, replace(group, 2, NA)), "`group`.*missing", class = "vash_error")
  expect_error(lemma(y, cbind(1, 1:6)), "design matrix")
  expect_error(lemma(y[, c(1, 4)], c("a", "b")), class = "vash_error_no_replicates")
  copies <- y[, c(1, 1, 1, 4, 4, 4)]
  expect_error(suppressWarnings(lemma(copies, group)), class = "vash_error_zero_variance")
  expect_error(lemma(y * NA, group), "no finite value")
  expect_error(lemma(y[0, ], group), "empty")
  expect_error(lemma(matrix("x", 2, 6), group), "numeric matrix")
  expect_error(lemma(y[, 1], group), "numeric matrix")
  expect_error(lemma(), "`group`", class = "vash_error_argument")
  expect_error(lemma(y, group, modle = "RG"), "Did you mean `model`")
  expect_error(lemma(y, group, model = "XX"), "`model`.*RR", class = "vash_error_value")
  expect_error(lemma(y, group, components = 4), "at most 3")
  expect_error(lemma(y, group, variance = "mode", variance_prior = "mixture"), "needs")
  expect_error(lemma(matrix(rnorm(440), 10), rep(1:22, 2)), class = "vash_error_limit")
  fit <- limma::lmFit(y, cbind(a = group == "a", b = group == "b") + 0)
  expect_error(lemma(fit), "`coef` is missing")
  expect_error(lemma(fit, "c"), "`coef` must pick")
  fit$coefficients[, 2] <- NA
  expect_error(lemma(fit, 2), "No gene", class = "vash_error_value")
  fit$coefficients[7, 1] <- 1e200
  expect_error(lemma(fit, 1), "position 7", class = "vash_error_limit")
})

test_that("the group at zero is null even when most genes change alike", {
  set.seed(31)
  group <- rep(c("a", "b"), each = 4)
  for (share in c(0.505, 0.505, 0.505, 0.6, 0.7)) {
    changed <- seq_len(2000) <= 2000 * share
    y <- matrix(rnorm(16000, sd = 1 / sqrt(rgamma(2000, 4, 4))), 2000)
    y[changed, 1:4] <- y[changed, 1:4] + rnorm(sum(changed), 4, 0.5)
    result <- lemma(y, group)
    expect_lt(abs(result$estimates[["tau"]]), 0.1)
    expect_lt(abs(result$estimates[["p1"]] - share), 0.03)
  }
  expect_equal(diff(c(confint(result, "tau"))), 2 * qnorm(0.975) * result$se[["tau"]])
})

test_that("counts get a warning, and an EList's design is not ignored", {
  set.seed(32)
  counts <- matrix(rpois(1200, 50), 200)
  expect_warning(lemma(counts, gl(2, 3)), class = "vash_warning_counts")
  expect_error(lemma(limma::voom(counts, cbind(1, rep(0:1, 3)))), "`group` is missing")
})

test_that("the null is the group near zero, unless the user says otherwise", {
  set.seed(33)
  for (share in c(1 / 3, 0.6, 0.75)) {
    for (error in c(0.05, 0.15)) {
      risen <- seq_len(2000) <= 2000 * share
      y <- matrix(rnorm(12000, sd = error * sqrt(6 / rchisq(2000, 6))), 2000)
      y[, 1:3] <- y[, 1:3] + ifelse(risen, rnorm(2000, 1.75, 0.15), rnorm(2000, 0, 0.2))
      found <- function(...) quietly(lemma(y, gl(2, 3), ...))$result$lfdr <= 0.2
      expect_gt(mean(found() == risen), 0.99)
      expect_gt(mean(found(components = 3) == risen), 0.99)
      otherwise <- quietly(lemma(y, gl(2, 3), null_near = 1.7))
      expect_equal(coef(otherwise)[["tau"]], 1.75, tolerance = 0.03)
      expect_gt(mean(otherwise$result$lfdr[!risen] <= 0.2), 0.99)
    }
  }
  expect_error(found(null_near = 1:2), "null_near", class = "vash_error")
  trial <- spike_in(needed(external_matrix("spike_lfq")), 1:3)
  found <- with(trial, lemma(limma::lmFit(y, design)))$result$lfdr <= 0.2
  expect_gt(mean(trial$changed[found]), 0.9)
})

test_that("paired data with weights give the weighted differences of a paired limma fit", {
  set.seed(31)
  data <- two_groups(400, 4, p1 = 0.2)
  weights <- matrix(runif(3200, 0.2, 3), 400)
  weighted <- new("EList", list(E = data$y, weights = weights))
  design <- cbind(data$group == "a", diag(4)[c(1:4, 1:4), ])
  paired <- lemma(weighted, data$group, paired = TRUE)$result
  expected <- lemma(limma::lmFit(weighted, design), 1)$result
  expect_equal(paired$difference, expected$difference)
  expect_equal(paired$lfdr, expected$lfdr, tolerance = 1e-5)
})

test_that("contrasts of a design that is not one-way match plain integration", {
  set.seed(32)
  data <- several_groups(c(3, 3, 3), 150)
  design <- model.matrix(~ data$group + rnorm(9))
  result <- lemma(limma::lmFit(data$y, design), 2:3)
  covariance <- unname(solve(crossprod(design))[2:3, 2:3])
  # Its scale is that of differences between groups whose effects have variance 1.
  expect_equal(unname(result$data$pattern), covariance / mean(diag(covariance)) * 2)
  slow <- slow_genes(result, function(i) covariance)
  expect_equal(result$result$lfdr, unname(slow[, 1]), tolerance = 1e-5)
})

test_that("a gene's interval excludes no change exactly when its p-value is small", {
  set.seed(33)
  data <- two_groups(400, 3, p1 = 0.3)
  for (options in list(list(), list(variance = "mode"), list(model = "RF"), list(model = "RH"))) {
    result <- despite_widening(do.call(lemma, c(list(data$y, data$group), options)))
    table <- tidy(result, conf.int = TRUE, conf.level = 0.9)
    tau <- coef(result)[["tau"]]
    expect_identical(table$conf.low > tau | table$conf.high < tau, result$result$p.value < 0.1)
  }
})

test_that("groups have independent effects, whatever other terms the design has", {
  set.seed(34)
  data <- several_groups(c(3, 3, 3))
  y <- new("EList", list(E = data$y, design = model.matrix(~ data$group + rnorm(9))))
  expect_equal(quietly(lemma(y, data$group))$data$pattern, diag(2) + 1)
})
