trended_fit <- function(genes = 3000) {
  level <- runif(genes, 4, 12)
  y <- level + matrix(rnorm(6 * genes, sd = exp(2 - level / 3) / sqrt(rgamma(genes, 6, 6))), genes)
  y[1:400, 4:6] <- y[1:400, 4:6] + rnorm(400, sd = 2)
  limma::lmFit(`rownames<-`(y, paste0("gene", seq_len(genes))), trial_design(3))
}

test_that("the trend of eBayes() survives a subset or a sort of the genes", {
  skip_if_not_installed("statmod")
  set.seed(1)
  fit <- trended_fit()
  for (trend in list(TRUE, fit$Amean + rnorm(3000))) {
    for (robust in c(FALSE, TRUE)) {
      whole <- limma::eBayes(fit, trend = trend, robust = robust)
      for (rows in list(sample(3000, 1500), sample(3000))) {
        part <- mended <- whole[rows, ]
        mended$s2.prior <- whole$s2.prior[rows]
        expect_equal(ash(part, 2)$result, ash(mended, 2)$result, tolerance = 1e-5)
        result <- lemma(part, 2)
        expect_equal(result$result, lemma(mended, 2)$result, tolerance = 1e-5)
        level <- log(unname(mended$s2.prior))
        expect_equal(log(result$data$trend), level - mean(level))
      }
    }
  }
  part$s2.post <- NULL
  part$s2.prior <- 1:7
  expect_error(ash(part, 2), "s2.prior", class = "vash_error_length")
})

test_that("fields that disagree, and mixed-model fits, are refused by name everywhere", {
  set.seed(2)
  fit <- trended_fit(500)
  entry_points <- list(
    vash, function(x) ash(x, 2), function(x) lemma(x, 2), function(x) bage(list(fit, x)),
    vash_summarise, function(x) vash(trended_fit(500), reference = x)
  )
  mixed <- structure(fit_fields(fit), class = "MArrayLM2")
  for (run in entry_points) {
    for (name in c("sigma", "df.residual", "Amean", "stdev.unscaled", "genes")) {
      broken <- fit
      broken[[name]] <- if (name == "genes") data.frame(id = 1:9) else head(fit[[name]], 9)
      expect_error(run(broken), name, class = "vash_error_length")
    }
    expect_error(run(mixed), "MArrayLM2", class = "vash_error_type")
    broken <- fit
    broken$df.residual <- matrix(3.5, 500, 2)
    expect_error(run(broken), "df.residual", class = "vash_error_type")
  }
})

test_that("a result that lost its class and was then sorted is not given other genes' priors", {
  set.seed(3)
  result <- vash(trended_fit(500), trend = TRUE)
  plain <- as_limma_class(fit_fields(result), "MArrayLM")
  expect_equal(ash(plain, 2)$result, ash(result, 2)$result)
  for (rows in list(500:1, 1:200)) {
    expect_error(ash(plain[rows, ], 2), "prior.trend", class = "vash_error_stale")
  }
})
