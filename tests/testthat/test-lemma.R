test_that("the published analyses of the ApoA1 and colon data are reproduced", {
  check <- function(name, variance, components, expected, found) {
    y <- needed(external_matrix(name))
    result <- lemma(y, substr(colnames(y), 1, 2), variance = variance, components = components)
    values <- as.numeric(expected)
    allowed <- pmax(0.01 * abs(values), 0.5 * 10^-nchar(sub(".*[.]", "", expected)))
    estimates <- tail(head(result$estimates, 4 + components), length(values))
    expect_lt(max(abs(estimates - values) / allowed), 1)
    expect_identical(sum(result$result$lfdr <= 0.2), found)
    invisible(result)
  }
  apoa1 <- check(
    "apoa1", "published", 2, c("1.8669", "11.114", "0.0075", "0.6817", "0.8740", "0.00388"), 9L
  )
  expect_lt(relative_error(apoa1$se[1:6], c(0.0442, 0.334, 0.00157, 0.304, 0.312, 0.00156)), 0.01)
  check("apoa1", "mode", 2, c("0.0068", "0.0614", "0.1449", "0.0496"), 32L)
  check("apoa1", "integrate", 2, c("0.0074", "1.233", "0.997", "0.0019"), 8L)
  check(
    "colon", "published", 2, c("10.417", "0.1061", "-0.1538", "-0.0382", "0.2417", "0.3644"), 170L
  )
  # The paper reports 170 genes here. Its estimates are these, to the two digits that it gives, but
  # the count hangs on further digits: the 172nd gene's lfdr is 0.199, and the paper's rounded
  # values give 171. So the test expects the count at the maximum. Two components, above, do give
  # 170.
  check("colon", "published", 3, c("-0.1389", "-0.3281", "0.1504", "0.2241", "0.1219"), 172L)
  check("colon", "integrate", 2, c("-0.1532", "-0.0401", "0.2378", "0.3590"), 160L)
})

test_that("each gene's results match plain integration", {
  set.seed(1)
  data <- two_groups(400, 3, p1 = 0.2, p2 = 0.1, psi = 5, sigma2_psi = 3, tau = 0.5)
  y <- data$y
  y[1:200, ] <- y[1:200, ] * rep(c(1, 0.2), 100)
  y[41:80, 1] <- NA
  y[81:85, c(1, 2, 4, 5)] <- NA
  y[400, 1:3] <- y[400, 1:3] + 60
  settings <- list(
    list(), list(components = 3), list(variance_prior = "mixture"), list(model = "RG"),
    list(variance = "published", components = 3), list(model = "RG", variance = "mode"),
    list(model = "RH"), list(model = "RF")
  )
  for (setting in settings) {
    result <- quietly(do.call(lemma, c(list(y, data$group), setting)))
    genes <- which(abs(result$result$log.lr) < 500)
    slow <- slow_genes(result, genes = genes)
    fast <- result$result[genes, ]
    for (column in c("lfdr", "log.lr", "effect")) {
      expect_lt(max(abs(fast[[column]] - slow[, column])), 2e-5)
    }
    # In RG the statistic is over the scale of a t distribution, not its standard deviation.
    if (!identical(setting, list(model = "RG"))) {
      expect_equal(fast$statistic, slow[, "statistic"], tolerance = 1e-4)
    }
    # Plain integration underflows for the wildest gene, so the likelihood is checked without it.
    tame <- quietly(do.call(lemma, c(list(y[genes, ], data$group), setting)))
    expect_lt(abs(logLik(tame) - sum(slow_genes(tame)[, "log_density"])), 1e-3)
  }
})

test_that("the estimates maximise the likelihood, and their errors match its curvature", {
  set.seed(2)
  data <- two_groups(1000, 4, p1 = 0.2, p2 = 0.1, psi = 4, sigma2_psi = 3, tau = -1)
  settings <- list(
    list(), list(components = 3), list(model = "RG", components = 3), list(model = "RF"),
    list(model = "RH"), list(variance = "published")
  )
  for (setting in settings) {
    result <- lemma(data$y, data$group, model = c(setting$model, "RR")[1],
      components = c(setting$components, 2)[1], variance = c(setting$variance, "integrate")[1]
    )
    free <- 2 + seq_len(2 + result$components)
    log_likelihood <- slow_log_likelihood(result)
    at <- result$estimates[free]
    se <- result$se[free]
    slope <- apply(diag(0.01 * se), 1, function(h) log_likelihood(at + h) - log_likelihood(at - h))
    expect_lt(max(abs(slope / 0.02)), 0.02)
    hessian <- optimHess(at, log_likelihood, control = list(ndeps = 0.01 * se))
    expect_lt(relative_error(se, sqrt(diag(solve(-hessian)))), 0.01)
  }
})

test_that("the highest of several peaks is found", {
  set.seed(3)
  for (far in c(2, 6, 20)) {
    data <- two_groups(1500, 4, p1 = 0.1, psi = 2, sigma2_psi = 0.1, variability = "low")
    data$y[1500 - 1:6, 1:4] <- data$y[1500 - 1:6, 1:4] - far - 3
    result <- lemma(data$y, data$group, variance = "published")
    log_likelihood <- slow_log_likelihood(result)
    peaks <- vapply(c(-far - 3, -2, 0, 2), function(psi) {
      deviance <- function(x) -log_likelihood(c(x[1:2], exp(x[3]), plogis(x[4])))
      -optim(c(0, psi, log(far), -3), deviance, control = list(maxit = 2000))$value
    }, 0)
    expect_gt(logLik(result), max(peaks) - 1e-3)
    three <- lemma(data$y, data$group, variance = "published", components = 3)
    expect_gt(logLik(three), logLik(result) - 1e-3)
  }
})

test_that("the true parameters are recovered, even when most genes change", {
  set.seed(4)
  cases <- list(
    list(), list(p1 = 0.7, psi = 4, sigma2_psi = 3), list(p1 = 0.2, p2 = 0.1, psi = -4),
    list(p1 = 0.2, v0 = 2, psi = 1)
  )
  for (case in cases) {
    data <- do.call(two_groups, c(list(20000, 3, tau = 0.3), case))
    result <- despite_widening(lemma(data$y, data$group,
      model = if (data$scaled) "RG" else "RR", components = 2 + (data$truth[["p2"]] > 0)
    ))
    kept <- seq_len(4 + result$components)
    expect_lt(max(abs(result$estimates - data$truth)[kept] / result$se[kept]), 4)
  }
})

test_that("null genes with a little excess spread are not called the changed ones", {
  set.seed(5)
  data <- two_groups(5000, 6, psi = 5, sigma2_psi = 0.01, variability = "low")
  data$y[-(1:250), 1:6] <- data$y[-(1:250), 1:6] + rnorm(4750, sd = 0.5)
  result <- lemma(data$y, data$group)
  expect_lt(abs(result$estimates[["tau"]]), 0.1)
  expect_gt(mean(result$result$lfdr[data$changed] < 0.2), 0.8)
})

test_that("with few samples, integrating keeps the lfdr honest and plugging in does not", {
  set.seed(6)
  sets <- replicate(4, two_groups(25000, 3), simplify = FALSE)
  changed <- unlist(lapply(sets, `[[`, "changed"))
  excess <- function(variance) {
    run <- function(x) despite_widening(lemma(x$y, x$group, variance = variance))
    lfdr <- unlist(lapply(sets, function(x) run(x)$result$lfdr))
    sum(!changed[lfdr <= 0.2]) / sum(lfdr[lfdr <= 0.2])
  }
  expect_lt(excess("integrate"), 1.35)
  expect_gt(excess("published"), 3)
})

test_that("RR is nearly as powerful as the optimal rule", {
  set.seed(7)
  data <- two_groups(20000, psi = 2)
  power <- empirical_power(lemma(data$y, data$group)$result$log.lr, data$changed)
  expect_lt(abs(power - empirical_power(two_groups_oracle(data)$log.lr, data$changed)), 0.02)
})

test_that("without signal, p1 goes to zero and the genes are still ranked", {
  set.seed(8)
  data <- two_groups(5000, 3, p1 = 0)
  for (components in 2:3) {
    result <- lemma(data$y, data$group, components = components)
    expect_finite_results(result)
    expect_lt(result$estimates[["p1"]], 1e-8)
    expect_gt(min(result$result$lfdr), 0.99)
    expect_gt(cor(result$result$lfdr, result$result$p.value, method = "spearman"), 0.8)
    expect_output(print(result), "No clear signal")
  }
})

test_that("a faint signal does not make every gene a discovery", {
  set.seed(14)
  found <- replicate(30, {
    data <- two_groups(1000, 3, p1 = 0.3, psi = 0, sigma2_psi = 2, variability = "low")
    mean(despite_widening(quietly(lemma(data$y, data$group)))$result$lfdr <= 0.2)
  })
  expect_lt(max(found), 0.1)
})

test_that("the fixed-effect models are the classical tests about tau", {
  set.seed(9)
  data <- two_groups(300, 4, p1 = 0.2, tau = 1)
  shifted <- function(result) data$y - result$estimates[["tau"]] * (col(data$y) <= 4)
  ff <- lemma(data$y, data$group, model = "FF")
  tests <- apply(shifted(ff), 1, function(y) {
    unlist(t.test(y ~ data$group, var.equal = TRUE)[c("statistic", "p.value")])
  })
  expect_equal(rbind(ff$result$statistic, ff$result$p.value), unname(tests))
  expect_null(ff$result$lfdr)
  expect_error(logLik(ff), class = "vash_error_model")

  fr <- lemma(data$y, data$group, model = "FR")
  moderated <- vash(two_groups_fit(list(y = shifted(fr), group = data$group)), singlecomp = TRUE)
  expect_equal(fr$result$statistic, moderated$t[, 2])
  df <- 6 + 2 * fr$estimates[["alpha"]]
  expect_equal(fr$result$p.value, 2 * pt(-abs(fr$result$statistic), df))
  expect_equal(fr$result$p.value, lemma(data$y, data$group)$result$p.value)
  expect_equal(fr$result$adj.p.value, p.adjust(fr$result$p.value, "BH"))

  fh <- lemma(data$y, data$group, model = "FH", variance = "published")
  z <- (fh$result$difference - fh$estimates[["tau"]]) / sqrt(mean(moderated$sigma^2) / 2)
  expect_equal(fh$result$statistic, z)
  expect_equal(fh$result$p.value, 2 * pnorm(-abs(z)))
})

test_that("the moment estimates of the prior are limma's, with errors that match their spread", {
  set.seed(10)
  results <- replicate(100, simplify = FALSE, {
    data <- two_groups(1000, 6, psi = 6)
    lemma(data$y, data$group, model = "FR", variance = "mode", variance_prior = "moments")
  })
  theirs <- limma::fitFDist(results[[1]]$data$s2, 10)
  expect_equal(
    results[[1]]$estimates[1:2], c(alpha = theirs$df2 / 2, beta = 2 / theirs$df2 / theirs$scale)
  )
  field <- function(name) sapply(results, function(result) result[[name]][1:2])
  expect_lt(relative_error(rowMeans(field("se")), apply(field("estimates"), 1, sd)), 0.25)
})

test_that("the mixture prior is that of vash(), and so are its p-values", {
  set.seed(11)
  data <- two_groups(3000, 4, variability = "low")
  data$y <- data$y * rep(c(0.1, 1), 1500)
  result <- lemma(data$y, data$group, variance_prior = "mixture")
  data$y[, 1:4] <- data$y[, 1:4] - result$estimates[["tau"]]
  moderated <- vash(two_groups_fit(data))
  expect_gt(length(result$fitted.g$pi), 1)
  expect_equal(result$fitted.g, moderated$fitted.g, tolerance = 1e-5)
  expect_equal(result$result$p.value, moderated$p.value[, 2], tolerance = 1e-5)
})

test_that("units, order, direction, threads and kernels change nothing else", {
  set.seed(12)
  data <- two_groups(3000, 3, p1 = 0.1, psi = 4, sigma2_psi = 3)
  base <- lemma(data$y, data$group)
  for (unit in c(1e-100, 1e100)) {
    scaled <- lemma(unit * data$y, data$group)
    powers <- unit^c(0, -2, 1, 1, 2, 0)
    expect_lt(relative_error(scaled$estimates[1:6] / powers, base$estimates[1:6]), 1e-4)
    expect_lt(relative_error(scaled$se[1:6] / powers, base$se[1:6]), 1e-3)
    expect_equal(scaled$result$lfdr, base$result$lfdr, tolerance = 1e-6)
    expect_equal(logLik(scaled) + 3000 * log(unit), logLik(base), tolerance = 1e-6)
  }
  backwards <- lemma(data$y[3000:1, ], data$group)
  expect_equal(rev(backwards$result$lfdr), base$result$lfdr, tolerance = 1e-6)
  reversed <- lemma(data$y, factor(data$group, c("b", "a")))
  expect_equal(reversed$result$effect, -base$result$effect, tolerance = 1e-4)
  expect_identical(c(base$contrast, reversed$contrast), c("a - b", "b - a"))
  for (threads in c(1, 5)) expect_identical(with_threads(threads, lemma(data$y, data$group)), base)
  portable <- with_portable_kernels(lemma(data$y, data$group))
  expect_equal(portable$result, base$result, tolerance = 1e-6)
})

test_that("a fit that is cut short, or that leaves few genes null, says so", {
  set.seed(13)
  data <- two_groups(1000)
  expect_warning(lemma(data$y, data$group, maxiter = 1), class = "vash_warning_convergence")
  data <- two_groups(2000, p1 = 1, psi = 0, sigma2_psi = 20)
  expect_message(result <- lemma(data$y, data$group), class = "vash_message_few_nulls")
  expect_lt(abs(result$estimates[["tau"]]), 0.5)
})
