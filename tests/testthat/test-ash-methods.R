data <- seeded_effects()
names <- paste0("g", 1:500)
shrunk <- ash(setNames(data$betahat, names), data$sebetahat)

test_that("tables keep the genes' names and order", {
  expect_identical(rownames(as.data.frame(shrunk)), names)
  tidied <- tidy(shrunk, conf.int = TRUE, conf.level = 0.9)
  expect_identical(tidied$gene, names)
  expect_identical(tidied$estimate, get_pm(shrunk))
  expect_identical(tidied$conf.high, unname(confint(shrunk, level = 0.9)[, "95 %"]))
  expect_identical(tidy(ash(c(a = 1, a = 4), 1))$gene, c("a", "a"))
})

test_that("summaries report the fit", {
  expect_equal(c(logLik(shrunk)), shrunk$loglik)
  expect_equal(attr(logLik(shrunk), "df"), sum(shrunk$fitted_g$pi > 0) - 1)
  expect_equal(glance(shrunk)$pi0, shrunk$fitted_g$pi[1])
  expect_equal(summary(shrunk)$discoveries["lfsr", "<= 0.05"], sum(get_lfsr(shrunk) <= 0.05))
  expect_output(print(shrunk), "500 effects")
  expect_output(print(summary(shrunk)), "Discoveries")
  for (level in list(0, 1, "lfsr")) {
    expect_output(print(summary(ash(data$betahat, 1, outputlevel = level))), "500 effects")
  }
})

test_that("plots draw, for odd results too", {
  expect_draws(plot(shrunk))
  expect_draws(plot(shrunk, "prior", xlim = c(-1, 1), main = "Near zero"))
  expect_draws(plot(ash(0, 1)))
  expect_draws(plot(ash(c(NA, 1, 9), c(1, 0, 1), "halfnormal", alpha = 1)))
  expect_draws(plot(ash(data$betahat, 1, outputlevel = 0)))
})

test_that("results survive saving, and a later format is refused", {
  expect_identical(confint(unserialize(serialize(shrunk, NULL))), confint(shrunk))
  shrunk$format_version <- 99L
  expect_error(confint(shrunk), class = "vash_error_format")
})
