data <- seeded_effects()
b <- data$betahat
s <- data$sebetahat

test_that("results match ashr's for each setting that both have", {
  skip_if_not_installed("ashr")
  settings <- c(
    lapply(vash:::component_kinds, function(kind) list(mixcompdist = kind)),
    list(
      list(df = 2), list(df = 9, mixcompdist = "halfuniform"), list(alpha = 0.5), list(mode = -0.3),
      list(mode = "estimate"), list(method = "shrink"), list(pointmass = FALSE),
      list(nullweight = 3, gridmult = 2), list(grange = c(-3, 1)), list(weights = rep(1:2, 250)),
      list(mixsd = c(3, 1), prior = c(5, 2, 3), mixcompdist = "halfuniform"),
      list(g = normalmix(c(0.5, 0.25, 0.25), c(0, 0, -1), c(0, 1, 2))),
      list(g = example_priors()$uniform, fixg = TRUE)
    )
  )
  for (setting in settings) {
    ours <- do.call(ash, c(list(b, s), setting))
    theirs <- suppressWarnings(do.call(ashr::ash, c(list(b, s), setting)))
    expect_named(ours$result, names(theirs$result))
    # An estimated mode is only as exact as the searches, and moves the grid with it.
    if (!identical(setting$mode, "estimate")) expect_equal(ours$fitted_g[-1], theirs$fitted_g[-1])
    expect_identical(class(ours$fitted_g), class(theirs$fitted_g))
    expect_lt(max(abs(get_lfsr(ours) - get_lfsr(theirs))), 1e-3)
    expect_lt(max(abs(get_pm(ours) - get_pm(theirs)) / s), 1e-3)
    expect_lt(abs(ours$logLR - theirs$logLR), 0.01)
  }
})

test_that("each package's accessors read the other's results", {
  allow_partial_matching()
  skip_if_not_installed("ashr")
  ours <- ash(b, s, "normal")
  theirs <- ashr::ash(b, s, "normal")
  fields <- c("lfsr", "lfdr", "svalue", "qvalue", "pm", "psd", "pp", "np", "loglik", "logLR", "pi0")
  for (name in paste0("get_", c(fields, "fitted_g"))) {
    own <- getExportedValue("vash", name)
    other <- getExportedValue("ashr", name)
    expect_identical(other(ours), own(ours))
    expect_identical(own(theirs), other(theirs))
    expect_equal(own(ours), own(theirs), tolerance = 1e-3)
  }
  expect_equal(get_density(ours, 1:3), ashr::get_density(ours, 1:3))
  expect_equal(ashci(ours, betaindex = 1:9), ashci(theirs, betaindex = 1:9), tolerance = 1e-3)
  expect_equal(dim(get_post_sample(theirs, 2)), dim(get_post_sample(ours, 2)))
})

test_that("no method is registered for ashr's classes", {
  classes <- getNamespaceInfo("vash", "S3methods")[, 2]
  expect_length(intersect(classes, c("ash", "normalmix", "unimix", "tnormalmix")), 0)
})

test_that("an optimiser is accepted, and other options of ashr are refused by name", {
  expect_identical(ash(b, s, optmethod = "mixEM", control = list(tol = 1))$result, ash(b, s)$result)
  refused <- function(code, name) expect_error(code, name, class = "vash_error_unsupported")
  refused(ash(b, s, lik = stop("not evaluated")), "`lik`")
  refused(ash(b, s, optmethod = "mixVBEM"), "mixVBEM")
  refused(ash(b, s, prior = "unit"), "unit")
  refused(ash(b, s, outputlevel = 5), "outputlevel = 5")
  expect_warning(ash(b, s, "halfuniform", method = "shrink"), class = "vash_warning_penalty")
  expect_warning(ash(b, s, "normal", grange = c(-1, 1)), class = "vash_warning_grange")
})

test_that("outputlevel picks the fields", {
  allow_partial_matching()
  expect_null(get_pm(ash(b, s, outputlevel = 0)))
  expect_named(ash(b, s, outputlevel = 1)$result[-(1:2)], c("PosteriorMean", "PosteriorSD"))
  picked <- ash(b, s, output = c("logLR", "lfsr"))
  expect_named(picked$result, c("betahat", "sebetahat", "lfsr"))
  expect_null(get_fitted_g(picked))
  expect_error(confint(picked), "outputlevel", class = "vash_error")

  full <- ash(b, s, "normal", outputlevel = 3)
  likelihood <- vapply(full$fitted_g$sd, function(sd) dnorm(b, 0, sqrt(s^2 + sd^2)), b)
  expect_equal(full$fit_details$matrix_lik, likelihood / apply(likelihood, 1, max))
  expect_equal(full$fit_details$penloglik, full$loglik + 9 * log(get_pi0(full)))
})

test_that("`lik` is normal or t, from either package, and `g` may start at zero", {
  allow_partial_matching()
  expect_identical(ash(b, s, lik = lik_normal())$result, ash(b, s)$result)
  expect_identical(ash(b, s, lik = lik_t(4))$result, ash(b, s, df = 4)$result)
  expect_error(ash(b, s, df = 3, lik = lik_t(4)), "not both", class = "vash_error")
  from <- function(weight, ...) ash(b, s, g = normalmix(rep(weight, 3), 0, 0:2), ...)
  expect_identical(from(0)$result, from(1 / 3)$result)
  expect_error(from(0, fixg = TRUE), "all be zero", class = "vash_error")
  skip_if_not_installed("ashr")
  expect_identical(ash(b, s, lik = ashr::lik_normal())$result, ash(b, s)$result)
  expect_identical(ash(b, s, lik = ashr::lik_t(4))$result, ash(b, s, df = 4)$result)
  expect_error(ash(b, s, lik = ashr::lik_pois(1:500)), "lik_pois", class = "vash_error_unsupported")
  expect_equal(ashr::ash(b, s, lik = lik_t(4))$result$lfsr, ashr::ash(b, s, df = 4)$result$lfsr)
})

test_that("ashr's functions read a result that ashr could have made, which is still plain data", {
  allow_partial_matching()
  skip_if_not_installed("ashr")
  settings <- list(
    list(), list(mixcompdist = "normal"), list(df = 4), list(mixcompdist = "halfuniform", alpha = 1)
  )
  for (setting in settings) {
    ours <- unserialize(serialize(do.call(ash, c(list(b, s), setting)), NULL))
    expect_false(any(rapply(unclass(ours$data), is.function)))
    theirs <- do.call(ashr::ash, c(list(b, s, g = ours$fitted_g, fixg = TRUE), setting))
    readers <- list(
      function(x) ashr::postmean(x$fitted_g, x$data),
      function(x) ashr::cdf_post(x$fitted_g, 1, x$data),
      function(x) ashr::comp_postprob(x$fitted_g, x$data), function(x) ashr::calc_loglik(x, x$data),
      function(x) ashr::calc_loglik(x$fitted_g, x$data),
      function(x) ashr::ashci(x, betaindex = 1:5),
      function(x) withr::with_seed(1, ashr::get_post_sample(x, 2))
    )
    for (read in readers) expect_equal(read(ours), read(theirs), tolerance = 1e-6)
  }
  joint <- ash(grouped_fit(), 2)
  expect_error(ashr::cdf_post(joint$fitted_g, 0, joint$data), "prob_exceeds")
})

test_that("a numeric penalty adds its pseudo-counts to each component", {
  data <- seeded_effects()
  fit <- function(...) ash(data$betahat, data$sebetahat, "normal", mixsd = c(0.5, 2, 8), ...)
  expect_equal(fit(prior = c(10, 1, 1, 1))$fitted_g, fit()$fitted_g)
  expect_equal(fit(prior = NULL)$fitted_g, fit()$fitted_g)
  g <- fit(prior = c(1, 5, 9, 31))$fitted_g
  joint <- dnorm(data$betahat, 0, sqrt(outer(data$sebetahat^2, g$sd^2, "+"))) %*% diag(g$pi)
  expect_equal(g$pi, (colSums(prop.table(joint, 1)) + c(0, 4, 8, 30)) / 542, tolerance = 1e-5)
})

test_that("alpha can be estimated under a fixed prior", {
  data <- seeded_effects()
  g <- normalmix(c(0.5, 0.5), 0, c(0, 2))
  loglik <- function(alpha) {
    sd <- sqrt(data$sebetahat^2 + 4 * data$sebetahat^(2 * alpha))
    sum(log(0.5 * dnorm(data$betahat, 0, data$sebetahat) + 0.5 * dnorm(data$betahat, 0, sd)))
  }
  result <- ash(data$betahat, data$sebetahat, g = g, fixg = TRUE, alpha = "estimate")
  expect_equal(result$loglik, loglik(glance(result)$alpha))
  expect_gt(result$loglik, optimize(loglik, 0:1, maximum = TRUE)$objective - 0.01)
})

test_that("`alpha = \"auto\"` finds the true power, and the summary points to it", {
  set.seed(40)
  s <- exp(rnorm(4000))
  for (alpha in 0:1) {
    b <- rnorm(4000, s^alpha * rnorm(4000, sd = 3) * (runif(4000) < 0.3), s)
    auto <- ash(b, s, alpha = "auto")
    expect_lt(abs(auto$fit$alpha - alpha), 0.1)
    expect_null(summary(auto)$likelier_alpha)
    expect_null(summary(ash(b, s, alpha = alpha))$likelier_alpha)
    wrong <- ash(b, s, alpha = 1 - alpha)
    gain <- logLik(ash(b, s, alpha = alpha)) - logLik(wrong)
    expect_equal(summary(wrong)$likelier_alpha, c(alpha = alpha, gain = gain), tolerance = 1e-5)
    expect_output(print(summary(wrong)), "auto")
  }
})
