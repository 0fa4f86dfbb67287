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
  sums <- function() vapply(100:150, function(n) vash:::core_elementary_functions(log(1:n))$dot, 0)
  fastest <- vash:::core_use_portable_kernels(FALSE)
  before <- sums()
  testthat::expect_identical(vash:::core_use_portable_kernels(TRUE), "portable")
  on.exit(vash:::core_use_portable_kernels(FALSE))
  # Sums over four lanes and over two round differently, so the switch must show in a last digit.
  testthat::expect_identical(identical(sums(), before), fastest == "portable")
  code
}

# Expects that each panel of a plot draws data: at least this many finite points or bars.
expect_draws <- function(code, least = 1) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  code
  calls <- lapply(grDevices::recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  names <- vapply(calls, function(call) if (is.list(call[[1]])) call[[1]]$name else "", "")
  marks <- unlist(Map(function(name, call) {
    if (name == "C_rect") return(sum(is.finite(call[[5]])))
    if (name == "C_plotXY" && call[[3]] != "n") sum(is.finite(call[[2]]$x + call[[2]]$y)) else 0
  }, names, calls))
  panel <- cumsum(names == "C_plot_new")
  drawn <- if (any(panel > 0)) tapply(marks[panel > 0], panel[panel > 0], sum) else 0
  testthat::expect_gte(min(drawn), least)
}

# Two fits agree in every field but the records of the call and the formula. Rounding may change
# how many iterations the prior took.
expect_same_fields <- function(fit, expected, ...) {
  fields <- function(x) replace(vash:::fit_fields(x, c("study", "call")), "fit", x$fit[1])
  testthat::expect_equal(fields(fit), fields(expected), ...)
}

# Faint effects and plugged-in variances look like correlation, and rightly get its warning.
despite_widening <- function(code) suppressWarnings(code, classes = "vash_warning_correlation")

# R's warnings on partial matching are on. This lifts them until a test ends, for one that calls a
# peer that abbreviates its arguments, or that abbreviates on purpose.
allow_partial_matching <- function(frame = parent.frame()) {
  withr::local_options(
    warnPartialMatchArgs = FALSE, warnPartialMatchDollar = FALSE, .local_envir = frame
  )
}
