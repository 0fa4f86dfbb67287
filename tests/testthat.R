library(testthat)
library(vash)

test_check("vash")
