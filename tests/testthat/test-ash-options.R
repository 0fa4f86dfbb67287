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
