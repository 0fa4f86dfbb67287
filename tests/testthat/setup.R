withr::local_options(
  vash.progress = FALSE, warnPartialMatchArgs = TRUE, warnPartialMatchAttr = TRUE,
  warnPartialMatchDollar = TRUE, .local_envir = testthat::teardown_env()
)
