moderated_fields <- c(
  "s2.post", "s2.prior", "t", "p.value", "lods", "F", "F.p.value", "var.prior", "proportion"
)

expect_like_limma <- function(fit, moderated = limma::eBayes(fit), ...) {
  ours <- vash(fit, g = limma_igmix(moderated), fixg = TRUE, ...)
  for (field in c(moderated_fields, "df.total")) {
    testthat::expect_equal(ours[[field]], moderated[[field]], tolerance = 1e-7, label = field)
  }
  invisible(ours)
}

test_that("with limma's prior, every field is limma's", {
  set.seed(1)
  data <- grouped_data()
  fit <- limma::lmFit(data$y, data$design)
  expect_like_limma(fit)
  expect_like_limma(
    limma::contrasts.fit(fit, cbind(b = c(0, 1, 0), c = c(0, 0, 1), d = c(0, 1, -1)))
  )
  expect_like_limma(
    fit, limma::eBayes(fit, proportion = 0.2, stdev.coef.lim = c(1, 2)),
    proportion = 0.2, stdev.coef.lim = c(1, 2)
  )
  expect_like_limma(limma::lmFit(data$y, data$design, weights = limma::arrayWeights(data$y)))
  data$y[sample(length(data$y), 200)] <- NA
  expect_like_limma(suppressWarnings(limma::lmFit(data$y, data$design)))
})

test_that("fits from voom and with blocks work as in limma", {
  skip_if_not_installed("edgeR")
  skip_if_not_installed("statmod")
  set.seed(2)
  means <- exp(runif(400, 1, 7))
  counts <- matrix(rnbinom(400 * 8, mu = means, size = rgamma(400, 3, 0.3)), 400)
  design <- cbind(1, rep(0:1, 4))
  block <- rep(1:4, each = 2)
  voomed <- limma::voom(counts, design)
  correlation <- limma::duplicateCorrelation(voomed[1:50, ], design, block = block)
  correlation <- correlation$consensus.correlation
  fits <- list(
    limma::lmFit(voomed, design),
    limma::lmFit(limma::voomWithQualityWeights(counts, design), design),
    edgeR::voomLmFit(counts, design),
    limma::lmFit(voomed, design, block = block, correlation = correlation)
  )
  for (fit in fits) {
    expect_like_limma(fit)
    expect_identical(nrow(limma::topTable(vash(fit)[1:30, ], 2, Inf)), 30L)
  }
})

test_that("`lfc` is treat()'s test, under the mixture", {
  allow_partial_matching()
  set.seed(3)
  fit <- grouped_fit()
  theirs <- limma::treat(fit, lfc = 0.7)
  ours <- vash(fit, lfc = 0.7, g = limma_igmix(theirs), fixg = TRUE)
  expect_equal(
    limma::topTreat(ours, 2, n = Inf), limma::topTreat(theirs, 2, n = Inf), tolerance = 1e-7
  )

  result <- vash(vash(fit), fc = 2)
  size <- abs(fit$coefficients[, 2])
  tail_at <- function(x) plain_tail(fit_posterior(result), x / fit$stdev.unscaled[, 2])
  expect_lt(relative_error(result$p.value[, 2], tail_at(size - 1) + tail_at(size + 1)), 1e-6)
  expect_null(result[["lods"]])
  expect_identical(vash(result), vash(fit))
})

test_that("topTable() ranks by p-value, and shows the mixture's intervals", {
  set.seed(4)
  fit <- vash(grouped_fit(3000))
  expect_s4_class(fit, "MArrayLM")
  expect_gt(length(fit$fitted.g$pi), 1)
  table <- limma::topTable(fit, 2, Inf, confint = TRUE)
  expect_false(is.unsorted(table$P.Value))
  exact <- confint(fit, 2)[rownames(table), ]
  expect_lt(relative_error(table$CI.R - table$CI.L, exact[, 2] - exact[, 1]), 1e-3)
  expect_true(all(fit$df.prior >= 0 & is.finite(fit$df.total)))
})

test_that("the B statistic is finite under a prior of under one degree of freedom", {
  set.seed(12)
  fit <- grouped_fit()
  fit$df.residual[1:50] <- 0
  result <- vash(fit, g = igmix(c(0.5, 0.5), c(0.1, 5), c(1e-3, 1e4)), fixg = TRUE)
  expect_true(all(is.finite(result$lods)))
  expect_identical(order(-result$lods[1:50, 2]), order(result$p.value[1:50, 2]))
})

test_that("the top probes of ALL are the known ones", {
  fit <- vash(needed(real_fit("ALL")))
  expect_identical(rownames(limma::topTable(fit, 2, 3)), c("1636_g_at", "39730_at", "1635_at"))
})

test_that("subsets keep the mixture, for the F-test too", {
  set.seed(5)
  plain <- grouped_fit(groups = 4)
  fit <- vash(plain, trend = TRUE)
  contrasted <- vash(limma::contrasts.fit(plain, diag(4)[, 2:3]), trend = TRUE)
  expect_equal(fit[, 2:3]$F.p.value, contrasted$F.p.value)
  expect_equal(fit[, 2]$F.p.value, unname(fit$p.value[, 2]))
  expect_equal(limma::topTable(fit, 2:3, Inf, sort.by = "none")$P.Value, contrasted$F.p.value)

  for (rows in list(c(9, 3, 3), -(1:500), fit$Amean > 11, c("gene7", "gene2"), 5)) {
    at <- setNames(1:600, rownames(fit))[rows]
    part <- fit[rows, c("groupb", "groupc")]
    expect_s4_class(part, "VashFit")
    expect_equal(part$F.p.value, contrasted$F.p.value[at])
    expect_identical(part$s2.prior, fit$s2.prior[at])
    expect_identical(part$df.prior, fit$df.prior[at])
    expect_equal(confint(part, "groupc"), confint(fit, 3)[at, , drop = FALSE])
    expect_equal(fit[rows, ][, 2:3], part)
  }
  expect_identical(dim(fit[0, 2:3]), c(0L, 2L))
  expect_identical(dim(fit[, 0]), c(600L, 0L))
  expect_error(fit[1], "two subscripts", class = "vash_error")
})

test_that("contrasts can come before or after", {
  set.seed(6)
  fit <- grouped_fit()
  contrasts <- cbind(difference = c(0, 1, -1), b = c(0, 1, 0))
  before <- vash(limma::contrasts.fit(fit, contrasts))
  after <- limma::contrasts.fit(vash(fit), contrasts)
  expect_equal(vash(after)@.Data[match(names(before), names(vash(after)))], before@.Data)
  expect_identical(limma::decideTests(after), limma::decideTests(before))
  expect_equal(confint(after, 1), confint(before, 1))
  expect_output(print(after), "again")
})

test_that("eBayes() on a result gives limma's answers throughout", {
  set.seed(7)
  fit <- grouped_fit()
  again <- limma::eBayes(vash(fit))
  expect_equal(limma::topTable(again, 2:3), limma::topTable(limma::eBayes(fit), 2:3))
  expect_error(confint(again), class = "vash_error_stale")
})

test_that("a design that is not of full rank is tested where it can be", {
  set.seed(8)
  data <- grouped_data()
  design <- cbind(data$design[, 1:2], copy = data$design[, 2], data$design[, 3, drop = FALSE])
  capture.output(fit <- suppressWarnings(limma::lmFit(data$y, design)))
  full <- vash(limma::lmFit(data$y, data$design))
  result <- vash(fit)
  expect_true(all(is.na(result$p.value[, "copy"])))
  expect_equal(result$p.value[, -3], full$p.value, tolerance = 1e-6)
  expect_equal(result$F.p.value, full$F.p.value, tolerance = 1e-6)
  expect_equal(result[, c(2, 4)]$F.p.value, full[, 2:3]$F.p.value, tolerance = 1e-6)
})

test_that("the other arguments of eBayes() are accepted, and a misspelt one is not", {
  set.seed(9)
  fit <- grouped_fit()
  expect_identical(vash(fit = fit, robust = TRUE, winsor.tail.p = c(0.1, 0.1)), vash(fit))
  expect_error(vash(fit, trned = TRUE), "Did you mean `trend`", class = "vash_error")
  expect_error(vash(fit, lfc = NA), "lfc", class = "vash_error")
  expect_error(vash(fit, proportion = 1), "proportion", class = "vash_error")
  fit$sigma <- NULL
  expect_error(vash(fit), "sigma", class = "vash_error")
})

test_that("limma's writer and plots read the result", {
  allow_partial_matching()
  set.seed(10)
  fit <- vash(grouped_fit(), trend = TRUE)
  file <- tempfile()
  limma::write.fit(fit, limma::decideTests(fit), file)
  written <- read.delim(file, row.names = 1)
  expect_equal(written$P.value.groupb, unname(fit$p.value[, 2]))
  expect_equal(written$F.p.value, fit$F.p.value)
  expect_draws(limma::volcanoplot(fit, 2, highlight = 3))
  expect_draws(limma::volcanoplot(fit, 2, style = "B-statistic"))
  expect_draws(limma::plotSA(fit))
  expect_draws(limma::plotMD(fit[1:100, ], 2))
})

test_that("a saved fit works in a new process that has attached only limma", {
  skip_if_not_installed("callr")
  set.seed(11)
  file <- tempfile()
  saveRDS(vash(grouped_fit(), trend = TRUE), file)
  uses <- list(
    function(file) readRDS(file)[1:50, 2:3]$F.p.value,
    function(file) limma::topTable(readRDS(file), 2:3),
    function(file) limma::decideTests(readRDS(file), "nestedF")@.Data,
    function(file) stats::confint(readRDS(file), 2)
  )
  for (use in uses) expect_identical(callr::r(use, list(file)), use(file))
})

test_that("thresholds are taken as treat() takes them", {
  set.seed(20)
  fit <- grouped_fit()
  lfc <- c(0, runif(599, -1, 1))
  thresholds <- list(list(lfc = lfc), list(lfc = -0.5), list(lfc = 1, fc = 8), list(fc = 1.2))
  for (threshold in thresholds) {
    theirs <- do.call(limma::treat, c(list(fit), threshold))
    ours <- do.call(vash, c(list(fit, g = limma_igmix(theirs), fixg = TRUE), threshold))
    expect_equal(ours$p.value, theirs$p.value, tolerance = 1e-6)
    expect_equal(ours$t, theirs$t, tolerance = 1e-6)
  }
  result <- vash(fit, lfc = lfc)
  expect_identical(result[9:5, ]$treat.lfc, abs(lfc[9:5]))
  expect_equal(2 * pnorm(-abs(z_scores(result))), result$p.value)
  expect_output(print(summary(result)), "Discoveries")
  expect_error(vash(fit, lfc = 1:2), "`lfc`.*length", class = "vash_error")
  expect_error(vash(fit, 0.05), "`proportion = `.*`fc = `", class = "vash_error")
})

test_that("a fit can be given to someone who has only limma", {
  skip_on_cran()
  skip_if_not_installed("callr")
  set.seed(21)
  fit <- vash(grouped_fit(), trend = TRUE)
  file <- withr::local_tempfile()
  saveRDS(methods::as(fit, "MArrayLM"), file)
  found <- callr::r(function(file) {
    list(limma::topTable(readRDS(file), 2), "vash" %in% loadedNamespaces())
  }, list(file))
  expect_identical(found, list(limma::topTable(fit, 2), FALSE))
})

test_that("a fixed mixture gives NA to a fit in which no gene has a variance", {
  set.seed(41)
  fit <- grouped_fit(300)
  fit$sigma[] <- NA
  result <- vash(fit, g = igmix(c(0.5, 0.5), c(2, 5), c(1, 9)), fixg = TRUE)
  expect_true(all(is.na(cbind(result$p.value, result$s2.post, result$df.total))))
})

test_that("infinite residual df give the normal test", {
  set.seed(42)
  fit <- grouped_fit(300)
  fit$df.residual[1:100] <- Inf
  result <- vash(fit)
  expect_identical(result$df.total == Inf, fit$df.residual == Inf)
  z <- (fit$coefficients / fit$stdev.unscaled / fit$sigma)[1:100, 2]
  expect_equal(result$p.value[1:100, 2], 2 * pnorm(-abs(z)), tolerance = 1e-6)
})

test_that("a result that eBayes() has moderated again is treated as limma's", {
  set.seed(43)
  fit <- grouped_fit(300)
  again <- limma::eBayes(vash(fit))
  for (method in c("separate", "nestedF")) {
    expect_equal(
      limma::decideTests(again, method), limma::decideTests(limma::eBayes(fit), method)
    )
  }
  expect_output(print(again), "An object of class")
})
