test_that("the check of plots fails on empty axes, and on one empty panel among others", {
  expect_success(expect_draws(plot(1:3)))
  expect_failure(expect_draws(plot(1:3, type = "n")))
  expect_failure(expect_draws(NULL))
  expect_failure(expect_draws({
    par(mfrow = c(1, 2))
    plot(1:3)
    plot(c(NA, NA), xlim = 0:1, ylim = 0:1)
  }))
})
