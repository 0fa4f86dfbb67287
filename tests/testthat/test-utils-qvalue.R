test_that("q-values are those of the qvalue package", {
  skip_if_not_installed("qvalue")
  set.seed(1)
  data <- simulate_variances(paper_scenarios$A, 3000, 4, changed = 0.3, effect_sd = 4)
  result <- vash(data$sehat, 4, data$betahat)
  expect_equal(result$qvalue, qvalue::qvalue(result$pvalue)$qvalues)
})

test_that("the null share is 1 where it cannot be estimated", {
  set.seed(2)
  for (p in list(0.01, runif(20), runif(5000, 0, 0.01), c(runif(5000, 0, 0.01), 1), NA_real_)) {
    expect_identical(storey_qvalues(p), p.adjust(p, "BH"))
  }
})

test_that("a list's error rate is the mean of its local rates, and ties share one", {
  set.seed(2)
  rates <- c(round(runif(200), 1), runif(50), 0, 1)
  expect_equal(running_means(rates), vapply(rates, function(own) mean(rates[rates <= own]), 0))
  expect_identical(running_means(numeric()), numeric())
})
