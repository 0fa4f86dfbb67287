test_that("a hidden batch gets the warning about correlation, and clear changes do not", {
  set.seed(1)
  sd <- sqrt(8 / rchisq(5000, 8))
  noise <- matrix(rnorm(30000, sd = sd), 5000)
  treated <- rep(0:1, each = 3)
  batch <- limma::lmFit(noise + outer(rnorm(5000, sd = 0.8 * sd), treated), trial_design(3))
  effects <- (1:5000 <= 500) * rnorm(5000, sd = 4)
  changed <- limma::lmFit(noise + outer(effects, treated), trial_design(3))
  for (method in list(ash, lemma, function(fit, coef) ash(fit, coef, method = "shrink"))) {
    expect_warning(
      result <- quietly(method(batch, 2)), "correlation.*plotMDS",
      class = "vash_warning_correlation"
    )
    expect_output(print(summary(result)), "correlation")
    expect_no_warning(result <- method(changed, 2))
    expect_no_match(paste(capture.output(summary(result)), collapse = " "), "correlation")
  }
  tails <- sum(p.adjust(vash(batch)$p.value[, 2], "BH") <= 0.05)
  expect_equal(suppressWarnings(ash(batch, 2))$fit$widening[["tails"]], tails)
})

test_that("random halves of one real group seldom give many discoveries without the warning", {
  skip_if_not_installed("ALL")
  set.seed(2)
  y <- all_groups()$b_cell
  counts <- replicate(20, {
    fit <- with(null_split(y, 3), vash(y, design))
    shrunk <- suppressWarnings(ash(fit, 2), classes = "vash_warning_correlation")
    groups <- suppressWarnings(quietly(lemma(fit, 2)), classes = "vash_warning_correlation")
    many <- c(sum(get_qvalue(shrunk) < 0.05), sum(groups$result$lfdr <= 0.2)) > 10
    c(many, many & c(is.null(shrunk$fit$widening), is.null(groups$fit$widening)))
  })
  expect_gt(sum(counts[1:2, ]), 3)
  expect_lte(max(rowMeans(counts[3:4, ])), 0.05)
})
