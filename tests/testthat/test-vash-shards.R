test_that("the prior is that of all the genes, however they are split", {
  set.seed(1)
  df <- sample(c(0, 3, 4, 4.1), 6000, TRUE)
  data <- two_humps(6000, pmax(df, 1))
  sehat <- replace(data$sehat, 1:300, c(0, NA, 1e-17))
  whole <- quietly(vash(sehat, df, data$betahat))
  unsplit_prior <- quietly(vash_prior(vash_summarise(sehat, df)))
  splits <- list(rep(1, 6000), sample(7, 6000, TRUE), findInterval(rank(sehat), c(150, 151, 4000)))
  for (shard in splits) {
    rows <- split(seq_along(sehat), shard)
    summaries <- lapply(rows, function(i) vash_summarise(sehat[i], df[i]))
    expect_equal(Reduce(c, summaries), vash_summarise(sehat, df))
    expect_message(prior <- vash_prior(summaries), class = "vash_message_zero_variance")
    expect_equal(prior$fitted.g, unsplit_prior$fitted.g, tolerance = 1e-9)
    expect_equal(prior$fit$zeros, whole$fit$zeros)

    parts <- lapply(rows, function(i) vash_apply(prior, sehat[i], df[i], data$betahat[i]))
    expect_equal(unsplit(lapply(parts, `[[`, "pvalue"), shard), whole$pvalue, tolerance = 1e-6)
    expect_equal(sum(sapply(parts, logLik)), c(logLik(whole)))
    expect_null(parts[[1]]$qvalue)
  }
  expect_lt(object.size(summaries[[1]]), 20000)
  expect_output(print(prior), "mixture")
  expect_output(print(summaries[[1]]), "summary of")
})

test_that("shards can be limma fits, and can share the prior of the B statistic", {
  set.seed(2)
  fit <- grouped_fit()
  whole <- vash(fit, unimodal = "either")
  shards <- list(fit[1:200, ], fit[201:600, ])
  prior <- vash_prior(lapply(shards, vash_summarise), unimodal = "either")
  sd <- sqrt(whole$var.prior[2] * whole$s2.prior)
  part <- vash_apply(prior, shards[[2]], stdev.coef.lim = c(sd, sd))
  expect_equal(limma::topTable(part, 2), limma::topTable(whole[201:600, ], 2), tolerance = 1e-5)
  expect_equal(vash_apply(prior, fit)$fit$gain, whole$fit$gain, tolerance = 1e-5)
})

test_that("shards tell rounding error from variance when nearly every gene is constant", {
  set.seed(3)
  y <- rbind(matrix(rnorm(60), 10), matrix(runif(20000, 1, 9), 20000, 6))
  fit <- limma::lmFit(y, cbind(1, rep(0:1, each = 3)))
  prior <- quietly(
    vash_prior(list(vash_summarise(fit[1:5000, ]), vash_summarise(fit[-(1:5000), ])))
  )
  expect_equal(prior$fitted.g, vash(fit[1:10, ])$fitted.g, tolerance = 1e-6)
})

test_that("a missing or foreign shard is refused", {
  summary <- vash_summarise(1:9, 4)
  refused <- function(code, pattern) expect_error(code, pattern, class = "vash_error")
  refused(vash_prior(list(summary, NULL)), "position 2")
  refused(vash_prior(list()), "vash_summarise")
  refused(vash_prior(vash_summarise(c(0, NA), 4)), "no positive variance")
  refused(vash_apply(summary, 1:9, 4), "vash_prior")
  refused(vash_apply(vash_prior(summary), 1:9, 4, lfc = 1), "lfc")
})
