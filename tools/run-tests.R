# Runs the tests on the installed package, and counts their expectations.
filter <- commandArgs(trailingOnly = TRUE)
# The second lets parallel reap its forks after callr has taken over the signal for that.
Sys.setenv(NOT_CRAN = "true", PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(filter) > 0) filter[1], reporter = "check", stop_on_failure = FALSE,
  package = "vash", load_package = "installed"
))
# A warning that no test expects is a failure. So is a test that is skipped for want of a package,
# if tools/isolate has provided all those that the tests declare.
skips <- Filter(function(x) inherits(x, "expectation_skip"), unlist(results$result, FALSE))
undeclared <- grepl("cannot be loaded|not installed", vapply(skips, conditionMessage, ""))
failed <- sum(
  results$failed, results$error, results$warning,
  if (nzchar(Sys.getenv("VASH_ALL_PACKAGES"))) undeclared
)
cat(
  sprintf("%d passed, %d failed, %d skipped\n", sum(results$passed), failed, sum(results$skipped))
)
quit(status = as.integer(failed > 0))
