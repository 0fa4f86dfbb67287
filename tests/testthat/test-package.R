test_that("no two files define the same name", {
  folder <- test_path("..", "..", "R")
  skip_if_not(file.exists(file.path(folder, "vash.R")), "the sources are not available")
  code <- unlist(lapply(dir(folder, full.names = TRUE), function(file) as.list(parse(file))))
  assigned <- Filter(function(x) is.call(x) && identical(x[[1]], quote(`<-`)), code)
  names <- vapply(assigned, function(x) deparse(x[[2]]), "")
  expect_identical(names[duplicated(names)], character())
})

test_that("the check of plots fails on empty axes, and on one empty panel among others", {
  expect_success(expect_draws(plot(1:3)))
  expect_failure(expect_draws(plot(1:3, type = "n")))
  expect_failure(expect_draws(NULL))
  expect_failure(expect_draws({
    par(mfrow = c(1, 2))
    plot(1:3)
    plot(c(NA, NA), xlim = 0:1, ylim = 0:1)
  }))
})
