test_that("the tables keep the genes' names and order, whatever the names", {
  set.seed(1)
  data <- two_groups(300, 4, p1 = 0.2)
  rownames(data$y) <- paste0("g", 300:1)
  result <- lemma(data$y, data$group)
  expect_identical(rownames(as.data.frame(result)), rownames(data$y))
  expect_identical(tidy(result)$lfdr, result$result$lfdr)
  rownames(data$y)[1:3] <- c("", "x", "x")
  repeated <- lemma(data$y, data$group)
  expect_identical(as.data.frame(repeated)$gene, rownames(data$y))
  expect_identical(tidy(repeated)[1:9], as.data.frame(repeated))
  expect_identical(tidy(lemma(unname(data$y), data$group))$gene, as.character(1:300))
})

test_that("the summaries report the fit", {
  set.seed(2)
  data <- two_groups(500, 4, p1 = 0.2)
  result <- lemma(data$y, data$group)
  expect_named(coef(result), c("alpha", "beta", "tau", "psi", "sigma2_psi", "p1", "p2"))
  expect_named(result$se, names(result$estimates))
  expect_identical(nrow(glance(result)), 1L)
  expect_equal(AIC(result), 8 - 2 * glance(result)$logLik)
  overview <- summary(result, lfdr = 0.1, top = 3)
  expect_identical(overview$discoveries[["lfdr"]], sum(result$result$lfdr <= 0.1))
  expect_identical(overview$top$lfdr, sort(result$result$lfdr)[1:3])
  expect_output(print(result), "Difference: a - b")
  expect_output(print(overview), "Top genes")
  result$format_version <- 1000L
  expect_error(summary(result), class = "vash_error_format")
})

test_that("every model prints and plots", {
  set.seed(3)
  data <- two_groups(300, 6, p1 = 0.2)
  data$y[1, ] <- NA
  models <- c("RR", "RG", "RF", "RH", "FR", "FF", "FH")
  results <- quietly(c(
    lapply(models, function(x) lemma(data$y, data$group, model = x)),
    list(
      lemma(data$y, rep(1:3, each = 4), components = 3),
      lemma(data$y[2, , drop = FALSE]),
      lemma(data$y * rep(c(0.05, 1), 150), data$group, variance_prior = "mixture")
    )
  ))
  for (result in results) {
    expect_output(print(result), result$model)
    expect_output(print(summary(result)), "tau")
    expect_identical(glance(result)$model, result$model)
    expect_draws(plot(result, contrast = length(result$contrast)))
  }
  expect_draws(plot(results[[1]], "lfdr", main = "Mine", xlim = c(-1, 1)))
  expect_error(plot(results[[5]], "lfdr"), "`which`")
})

test_that("intervals stay in each parameter's range, and cover the truth", {
  set.seed(20)
  covered <- replicate(60, {
    data <- two_groups(2000, 6)
    ends <- confint(despite_widening(lemma(data$y, data$group)))[1:6, ]
    expect_true(all(ends[-(3:4), ] >= 0) && ends["p1", 2] <= 1)
    ends[, 1] <= data$truth[1:6] & data$truth[1:6] <= ends[, 2]
  })
  # Under 95% coverage, fewer than 51 of 60 has a chance below 0.001.
  expect_gte(min(rowSums(covered)), 51)
})

test_that("a spread of effects that is estimated as zero still gets an upper bound", {
  set.seed(21)
  upper <- function(genes) {
    ends <- replicate(12, {
      data <- two_groups(genes, 6, p1 = 0.2, sigma2_psi = 0)
      result <- lemma(data$y, data$group)
      c(coef(result)[["sigma2_psi"]], confint(result, "sigma2_psi"))
    })
    at_zero <- ends[, ends[1, ] < 1e-6, drop = FALSE]
    expect_gt(ncol(at_zero), 1)
    expect_true(all(at_zero[2, ] == 0 & at_zero[3, ] > 0))
    # It should be about as far above the estimate as in the other data sets.
    reach <- (ends[3, ] - ends[1, ])[ends[1, ] >= 1e-6]
    expect_equal(median(at_zero[3, ]) / median(reach), 1, tolerance = 0.25)
    median(at_zero[3, ])
  }
  expect_equal(upper(1000) / upper(4000), 2, tolerance = 0.25)
})
