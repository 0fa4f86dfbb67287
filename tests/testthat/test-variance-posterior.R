mixture <- igmix(c(0.1, 0.4, 0.5), c(0.3, 3, 5000), c(0.1, 4, 6000))

test_that("posteriors and p-values follow the plain formulas, down to 1e-300", {
  set.seed(1)
  n <- 3000
  for (g in list(mixture, igmix(1, 30, 30), igmix(1, 1e8, 1e8))) {
    for (df in list(1, 2.5, 4, 30, 1000, exp(runif(n, 0, log(1000))))) {
      sehat <- exp(rnorm(n))
      betahat <- sehat * exp(c(runif(n / 2, -10, 5), runif(n / 2, 0, 300)))
      result <- vash(sehat, df, betahat, g = g, fixg = TRUE)
      plain <- plain_posterior(sehat, df, g)
      p <- 2 * plain_tail(plain, betahat)
      expect_lt(relative_error(result$sd.post^2, plain$variance), 1e-8)
      expect_lt(relative_error(result$pvalue[p > 1e-300], p[p > 1e-300]), 1e-6)
      expect_lte(max(result$pvalue[p <= 1e-300], 0), 1.001e-300)
      expect_lt(abs(logLik(result) - sum(plain$log_density)), 0.01)
      expect_equal(result$PosteriorPi, plain$weight)
      expect_equal(result$PosteriorShape, plain$shape)
      expect_equal(result$PosteriorRate, plain$rate)
    }
  }
})

test_that("the posterior agrees with numerical integration", {
  g <- igmix(c(0.3, 0.7), c(3, 20), c(8, 21))
  result <- vash(1.7, 5, 4, g = g, fixg = TRUE)
  prior <- inverse_gamma_scenario(g$pi, g$alpha, g$beta)$density
  mean_of <- function(f) {
    integrand <- function(v) f(v) * prior(v) * dgamma(1.7^2, 2.5, 2.5 / v)
    integrate(integrand, 0, Inf, rel.tol = 1e-10)$value
  }
  evidence <- mean_of(function(v) 1)
  expect_equal(c(logLik(result)), log(evidence))
  expect_equal(result$sd.post^-2, mean_of(function(v) 1 / v) / evidence)
  expect_equal(result$pvalue, mean_of(function(v) 2 * pnorm(-4 / sqrt(v))) / evidence)
})

test_that("F-tests follow the mixture of F distributions, for any number of coefficients", {
  set.seed(2)
  for (q in c(1:6, 17, 40)) {
    design <- matrix(rnorm((q + 4) * q), q + 4)
    effects <- matrix(rnorm(300 * q), 300) * exp(seq(-8, 12, length.out = 300))
    y <- tcrossprod(effects, design) + rnorm(300 * (q + 4))
    fit <- vash(limma::lmFit(y, design), g = mixture, fixg = TRUE)
    fitted_squares <- rowSums(tcrossprod(fit$coefficients, design)^2)
    expect_equal(fit$F, fitted_squares / q / fit$s2.post)
    expect_lt(relative_error(fit$F.p.value, plain_f_tail(fit_posterior(fit), fit$F, q)), 1e-6)
  }
})

test_that("results are identical for any number of threads", {
  set.seed(3)
  fit <- grouped_fit(40000, 2)
  fit$df.residual[1:5000] <- 3
  one <- with_threads(1, vash(fit, trend = TRUE))
  for (threads in c(2, 7)) expect_identical(with_threads(threads, vash(fit, trend = TRUE)), one)
  expect_error(with_threads(0, vash(fit)), "vash.threads", class = "vash_error")
})

test_that("a forked child works after its parent has used threads", {
  skip_on_os("windows")
  set.seed(4)
  fit <- grouped_fit(20000, 2)
  expected <- vash(fit)$p.value
  job <- parallel::mcparallel(vash(fit)$p.value)
  expect_identical(parallel::mccollect(job, wait = FALSE, timeout = 60)[[1]], expected)
})

test_that("an interrupt stops long work, and leaves R usable", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("callr")
  started <- tempfile()
  child <- callr::r_bg(function(started) {
    # The work would take minutes, almost all of it in one call of the core.
    genes <- 2e6
    fit <- limma::lmFit(matrix(rnorm(genes * 4), genes), cbind(1, 1:4))
    fit$df.residual <- runif(genes, 1, 100)
    g <- vash::igmix(rep(1 / 500, 500), 1:500, 1:500)
    stopped <- tryCatch(
      {
        file.create(started)
        vash::vash(fit, g = g, fixg = TRUE)
        FALSE
      },
      interrupt = function(condition) TRUE
    )
    list(stopped = stopped, after = vash::vash(c(1, 1), 4)$sd.post)
  }, list(started))
  withr::defer(child$kill())
  while (!file.exists(started) && child$is_alive()) Sys.sleep(0.1)
  Sys.sleep(3)
  child$interrupt()
  child$wait(20000)
  expect_equal(child$get_result(), list(stopped = TRUE, after = c(1, 1)))
})
