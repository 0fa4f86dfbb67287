methods <- c("separate", "global", "hierarchical", "nestedF")

test_that("with limma's prior, every method decides as limma does", {
  set.seed(1)
  fit <- grouped_fit(groups = 4)[, 2:4]
  theirs <- limma::eBayes(fit)
  ours <- vash(fit, g = limma_igmix(theirs), fixg = TRUE)
  for (method in methods) {
    for (adjust in c("BH", "holm", "bonferroni", "BY", "none")) {
      decide <- function(fit) limma::decideTests(fit, method, adjust, p.value = 0.1, lfc = 0.5)
      expect_equal(decide(ours), decide(theirs), label = paste(method, adjust))
    }
  }
})

test_that("with one coefficient, every method is the mixture's t-test", {
  set.seed(2)
  fit <- vash(grouped_fit(3000))[, 2]
  expected <- sign(fit$t) * (fit$p.value < 0.001)
  for (method in methods) {
    expect_equal(limma::decideTests(fit, method, "none", 0.001)@.Data, expected, ignore_attr = TRUE)
  }
})

test_that("genes without an F-test are NA, and a threshold rules the F-test out", {
  set.seed(3)
  fit <- grouped_fit()
  fit$coefficients[1, 2] <- NA
  for (method in methods[3:4]) {
    results <- limma::decideTests(vash(fit), method)
    expect_identical(unname(which(is.na(results@.Data[, 2]))), 1L)
    expect_error(limma::decideTests(vash(fit, lfc = 1), method), "F-test", class = "vash_error")
  }
})

test_that("an unknown argument is refused", {
  set.seed(9)
  expect_error(limma::decideTests(vash(grouped_fit()), fdr = 0.01), "fdr", class = "vash_error")
})
