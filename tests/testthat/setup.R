withr::local_options(list(vash.progress = FALSE), .local_envir = testthat::teardown_env())
