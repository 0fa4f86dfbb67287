for (file in dir(system.file("simulate", package = "vash"), full.names = TRUE)) {
  source(file, local = TRUE)
}

# Skips the test if a real data set is not to hand.
needed <- function(data) {
  testthat::skip_if(is.null(data), "the real data set is not available")
  data
}

relative_error <- function(value, truth) max(abs(value / truth - 1))

quietly <- function(code) suppressMessages(code, classes = "vash_message")

with_threads <- function(threads, code) withr::with_options(list(vash.threads = threads), code)

with_portable_kernels <- function(code) {
  vash:::core_use_portable_kernels(TRUE)
  on.exit(vash:::core_use_portable_kernels(FALSE))
  code
}

# Runs the code on a PNG device, and expects that it drew something.
expect_draws <- function(code) {
  file <- tempfile(fileext = ".png")
  grDevices::png(file)
  tryCatch(code, finally = grDevices::dev.off())
  testthat::expect_gt(file.size(file), 2000)
}

# Two fits agree in every field. Rounding may change how many iterations the prior took.
expect_same_fields <- function(fit, expected, ...) {
  fields <- function(x) replace(vash:::fit_fields(x), "fit", x$fit["loglik"])
  testthat::expect_equal(fields(fit), fields(expected), ...)
}

# Faint effects and plugged-in variances look like correlation, and rightly get its warning.
despite_widening <- function(code) suppressWarnings(code, classes = "vash_warning_correlation")
