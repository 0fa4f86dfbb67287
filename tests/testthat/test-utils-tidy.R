set.seed(1)
data <- grouped_data()
other <- grouped_data()
fit <- limma::lmFit(data$y, data$design)
error <- fit$sigma * fit$stdev.unscaled[, 2]
results <- quietly(list(
  vectors = vash(error, 6, fit$coefficients[, 2]), fit = vash(fit), ash = ash(fit, 2),
  lemma = lemma(fit, 2), plugged = lemma(fit, 2, model = "FF"), groups = lemma(data$y, data$group),
  bage = bage(list(fit, limma::lmFit(other$y[-1, ], other$design))),
  bage_test = bage_test(list(data$y, other$y), data$design, contrasts = "groupc - groupb")
))

test_that("every tidy table has broom's columns, and intervals at the level asked for", {
  for (result in results) {
    plain <- tidy(result)
    expect_true(all(c("gene", "term", "estimate", "std.error") %in% names(plain)))
    expect_false("conf.low" %in% names(plain))
    width <- function(level) {
      with(tidy(result, conf.int = TRUE, conf.level = level), conf.high - conf.low)
    }
    expect_gt(min(width(0.99) - width(0.8), na.rm = TRUE), -1e-12)
    expect_gt(mean(width(0.99), na.rm = TRUE), 1.5 * mean(width(0.8), na.rm = TRUE))
  }
  expect_identical(unique(tidy(results$ash)$term), "groupb")
  expect_identical(unique(tidy(results$groups, contrasts = 2:1)$term), c("a - c", "a - b"))
  expect_error(tidy(vash(error, 6), conf.int = TRUE), "only variances", class = "vash_error")
  expect_error(tidy(bage(results$bage$s2, 6), conf.int = TRUE), "only variances")
})

test_that("the intervals invert each method's own test", {
  excludes <- function(result, null = 0, ...) {
    table <- tidy(result, conf.int = TRUE, conf.level = 0.9, ...)
    table$conf.low > null | table$conf.high < null
  }
  for (result in results[c("vectors", "fit", "lemma", "plugged")]) {
    null <- if (inherits(result, "vash_lemma")) coef(result)[["tau"]] else 0
    expect_identical(excludes(result, null), tidy(result)$p.value < 0.1)
  }
  listed <- quietly(bage_table(results$bage, 1, 2, Inf, "none"))
  expect_identical(excludes(results$bage, experiment = 1, coef = 2), listed$P.Value < 0.1)
  expect_equal(with(tidy(results$bage_test), (estimate / std.error)^2), c(results$bage_test$F))
})

test_that("no method drops an argument that it does not know", {
  for (result in results) {
    for (method in list(tidy, glance, summary, logLik, as.data.frame, print)) {
      if (identical(method, logLik) && identical(result[["model"]], "FF")) next
      expect_error(method(result, conf.levle = 0.9), "conf.levle", class = "vash_error_argument")
    }
    expect_output(print(list(summary(result)), digits = 3))
    expect_identical(nrow(data.frame(result)), nrow(as.data.frame(result)))
  }
  expect_error(confint(results$lemma, levle = 0.9), "Did you mean `level`")
  expect_identical(rownames(as.data.frame(results$ash, row.names = 600:1))[1], "600")
})

test_that("a fit that eBayes() has overwritten is refused", {
  for (method in list(tidy, glance, summary, logLik, confint, plot, z_scores)) {
    expect_error(method(limma::eBayes(results$fit)), class = "vash_error_stale")
  }
})

test_that("the generics show their arguments, and every way to call them works", {
  allow_partial_matching()
  expect_true(all(c("fit", "design", "trend", "sehat") %in% names(formals(args(vash)))))
  expect_true(all(c("betahat", "sebetahat", "coef") %in% names(formals(args(ash)))))
  expect_true(all(c("y", "group", "model") %in% names(formals(args(lemma)))))
  estimate <- fit$coefficients[, 2]
  forward <- function(...) vash(...)
  calls <- list(
    vash(6, sehat = error, estimate), vash(df = 6, error, beta = estimate),
    vash(seh = error, d = 6, estimate), forward(error, betahat = estimate, 6)
  )
  for (result in calls) expect_identical(result$pvalue, results$vectors$pvalue)
  expect_identical(vash(TRUE, fit = fit), vash(fit, tr = TRUE))
  expect_identical(ash(2, fit = fit)$result, results$ash$result)
  expect_identical(lemma(data$group, y = data$y)$result, results$groups$result)
  evaluations <- 0
  vash(fit = list(evaluations <- evaluations + 1, fit)[[2]])
  expect_identical(evaluations, 1)
})

test_that("`contrast` and `contrasts` are one argument", {
  allow_partial_matching()
  expect_identical(
    vash(data$y, data$design, contrast = "groupb"), vash(data$y, data$design, contrasts = "groupb")
  )
  again <- bage_test(
    list(data$y, other$y), data$design, contrast = "groupc - groupb", permute = FALSE
  )
  expect_identical(again$F, results$bage_test$F)
  expect_identical(tidy(results$groups, contrast = 2), tidy(results$groups, contrasts = "a - c"))
  expect_draws(plot(results$groups, contrasts = 2))
})

test_that("lemma() says which group is subtracted", {
  two <- lemma(data$y[, 1:6], droplevels(data$group[1:6]))
  expect_output(print(two), "mean of \"b\" is subtracted from that of \"a\"")
  expect_output(print(summary(results$groups)), "each other group is subtracted")
})

test_that("`exponentiate = FALSE` changes nothing, and TRUE is refused", {
  fit <- withr::with_seed(9, grouped_fit())
  for (x in list(vash(fit), vash(fit$sigma, 6), ash(fit, 2), lemma(fit, 2), bage(list(fit, fit)))) {
    expect_identical(tidy(x, exponentiate = FALSE), tidy(x))
    expect_error(tidy(x, exponentiate = TRUE), "exponentiate", class = "vash_error_argument")
  }
})
