test_that("no two files define the same name", {
  folder <- test_path("..", "..", "R")
  skip_if_not(file.exists(file.path(folder, "vash.R")), "the sources are not available")
  code <- unlist(lapply(dir(folder, full.names = TRUE), function(file) as.list(parse(file))))
  assigned <- Filter(function(x) is.call(x) && identical(x[[1]], quote(`<-`)), code)
  names <- vapply(assigned, function(x) deparse(x[[2]]), "")
  expect_identical(names[duplicated(names)], character())
})
