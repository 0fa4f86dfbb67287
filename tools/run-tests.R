# Runs the tests on the installed package, and counts their expectations.
filter <- commandArgs(trailingOnly = TRUE)
# The second lets parallel reap its forks after callr has taken over the signal for that.
Sys.setenv(NOT_CRAN = "true", PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(filter) > 0) filter[1], reporter = "check", stop_on_failure = FALSE,
  package = "vash", load_package = "installed"
))
# A warning that no test expects is a failure.
failed <- sum(results$failed, results$error, results$warning)
cat(
  sprintf("%d passed, %d failed, %d skipped\n", sum(results$passed), failed, sum(results$skipped))
)
quit(status = as.integer(failed > 0))
