skip_if_not_installed("HDF5Array")

on_disk <- function(y, chunk = 50) {
  HDF5Array::writeHDF5Array(
    y, tempfile(fileext = ".h5"), "y", chunkdim = c(chunk, 3), with.dimnames = TRUE
  )
}

local_block_rows <- function(rows, samples, frame = parent.frame()) {
  old <- DelayedArray::getAutoBlockSize()
  suppressMessages(DelayedArray::setAutoBlockSize(8 * rows * samples))
  withr::defer(suppressMessages(DelayedArray::setAutoBlockSize(old)), frame)
}

expect_same_fit <- function(fit, expected) {
  testthat::expect_lt(max(abs(fit$p.value / expected$p.value - 1), na.rm = TRUE), 1e-5)
  expect_same_fields(fit, expected, tolerance = 1e-6)
}

test_that("HDF5 and sparse matrices give the fit of the matrix in memory", {
  set.seed(1)
  local_block_rows(120, 9)
  data <- grouped_data()
  data$y[sample(5400, 30)] <- NA
  data$y[7, ] <- 0
  stores <- list(on_disk(data$y), Matrix::Matrix(data$y, sparse = TRUE))
  for (weights in list(NULL, runif(9), c(0, runif(8)), runif(600), matrix(runif(5400), 600))) {
    expected <- quietly(vash(data$y, data$design, weights = weights, trend = TRUE))
    for (y in stores) {
      expect_same_fit(quietly(vash(y, data$design, weights = weights, trend = TRUE)), expected)
    }
  }
  both <- quietly(vash(stores[[1]], data$design, weights = on_disk(weights), trend = TRUE))
  expect_same_fit(both, expected)
})

test_that("blocks follow the chunks, and read each value once", {
  set.seed(2)
  local_block_rows(120, 9)
  data <- grouped_data()
  y <- on_disk(data$y)
  sizes <- function(x, weights = NULL) lengths(row_blocks(x, weights, 1))
  expect_identical(sizes(y), rep(100L, 6))
  tall <- on_disk(data$y, 250)
  expect_identical(sizes(tall), c(250L, 250L, 100L))
  expect_identical(sizes(data$y, tall), sizes(tall))
  keep <- rep(c(TRUE, FALSE), 300)
  expect_identical(sizes(log(tall[keep, ] + 20)[, -1]), c(125L, 125L, 50L))
  expect_identical(sizes(DelayedArray::cbind(y, tall)[keep, 1:9]), c(125L, 125L, 50L))
  expect_identical(sizes(DelayedArray::rbind(tall, tall)[c(keep, keep), ])[4:5], c(125L, 125L))
  by_column <- DelayedArray::t(HDF5Array::writeHDF5Array(t(data$y), chunkdim = c(1, 600)))
  expect_identical(sizes(by_column[keep, ]), 300L)
  shuffled <- sample(600)
  blocks <- row_blocks(tall[shuffled, ], NULL, 1)
  expect_identical(sort(shuffled[blocks[[2]]]), 251:500)

  values_read <- 0
  counted <- DelayedArray:::stash_DelayedUnaryIsoOpStack(y, function(block) {
    values_read <<- values_read + length(block)
    block
  })
  values_read <- 0
  vash(counted, data$design)
  expect_identical(values_read, 5400)
})

test_that("a shuffled file gives its genes in the order asked for", {
  set.seed(6)
  local_block_rows(120, 9)
  data <- grouped_data()
  data$y[cbind(sample(600, 200), sample(9, 200, replace = TRUE))] <- NA
  rows <- sample(600, 500)
  fit <- vash(on_disk(data$y)[rows, ], data$design)
  expect_same_fit(fit, vash(data$y[rows, ], data$design))
  # A last block of one gene must not take that gene's weights for everyone's.
  weights <- matrix(runif(101 * 9), 101)
  expect_same_fit(
    vash(on_disk(data$y[1:101, ], 100), data$design, weights = weights),
    vash(data$y[1:101, ], data$design, weights = weights)
  )
})

test_that("every back end gives the same p-values", {
  allow_partial_matching()
  skip_on_cran()
  skip_if_not_installed("BiocParallel")
  skip_if_not_installed("batchtools")
  skip_if_not_installed("foreach")
  foreach::registerDoSEQ()
  set.seed(3)
  local_block_rows(100, 9)
  data <- grouped_data()
  y <- on_disk(data$y)
  expected <- vash(data$y, data$design)
  back_ends <- list(
    BiocParallel::SerialParam(), BiocParallel::SnowParam(2), BiocParallel::DoparParam(),
    if (.Platform$OS.type == "unix") BiocParallel::MulticoreParam(2),
    BiocParallel::BatchtoolsParam(
      2, "socket",
      registryargs = BiocParallel::batchtoolsRegistryargs(file.dir = tempfile())
    )
  )
  for (workers in back_ends) {
    expect_same_fit(suppressMessages(vash(y, data$design, BPPARAM = workers)), expected)
  }
  for (y in list(data$y, Matrix::Matrix(data$y, sparse = TRUE))) {
    expect_same_fit(vash(y, data$design, BPPARAM = back_ends[[2]]), expected)
  }
  expect_error(vash(y, data$design, BPPARAM = 2), "BPPARAM", class = "vash_error")
})

test_that("a block that fails is reported with its rows", {
  skip_if_not_installed("BiocParallel")
  skip_on_os("windows")
  set.seed(4)
  local_block_rows(100, 9)
  data <- grouped_data()
  data$y[250, 1] <- -99
  breaking <- function(fail) {
    DelayedArray:::stash_DelayedUnaryIsoOpStack(on_disk(data$y), function(block) {
      if (any(block == -99)) fail()
      block
    })
  }
  y <- breaking(function() stop("bad sector"))
  for (workers in list(NULL, BiocParallel::SerialParam(), BiocParallel::MulticoreParam(2))) {
    expect_error(
      vash(y, data$design, BPPARAM = workers), "rows 201 to 300.*bad sector",
      class = "vash_error_block"
    )
  }
  skip_on_cran()
  skip_if_not_installed("callr")
  # A dead worker leaves its cluster in disorder, so this gets a process of its own.
  message <- callr::r(function(y, design) {
    library(HDF5Array)
    setAutoBlockSize(8 * 100 * 9)
    y <- DelayedArray:::stash_DelayedUnaryIsoOpStack(y, function(block) {
      if (any(block == -99)) tools::pskill(Sys.getpid(), tools::SIGKILL)
      block
    })
    workers <- BiocParallel::MulticoreParam(2)
    tryCatch(vash::vash(y, design, BPPARAM = workers), vash_error_block = conditionMessage)
  }, list(on_disk(data$y), data$design), timeout = 120, cleanup_tree = TRUE)
  expect_match(message, "worker stopped.*201 to 300")
})

test_that("counts on disk get the warning, and a redundant design works", {
  set.seed(5)
  data <- grouped_data()
  counts <- round(2^data$y)
  storage.mode(counts) <- "integer"
  expect_warning(vash(on_disk(counts), data$design), "voom", class = "vash_warning_counts")
  design <- cbind(data$design[, 1:2], copy = data$design[, 2], data$design[, 3, drop = FALSE])
  expect_output(fit <- quietly(vash(on_disk(data$y), design)), "not estimable")
  capture.output(expected <- suppressWarnings(vash(limma::lmFit(data$y, design))))
  expect_same_fit(fit, expected)
})

test_that("a worker uses one thread unless told otherwise", {
  allow_partial_matching()
  skip_on_cran()
  skip_if_not_installed("BiocParallel")
  count <- function(threads) {
    withr::with_options(list(vash.threads = if (!is.na(threads)) threads), vash:::thread_count())
  }
  environment(count) <- globalenv()
  expect_identical(count(NA), 2L)
  for (workers in list(BiocParallel::SerialParam(), BiocParallel::SnowParam(2))) {
    expect_identical(BiocParallel::bplapply(c(NA, 3), count, BPPARAM = workers), list(1L, 3L))
  }
})

test_that("progress shows only on long work", {
  withr::local_options(list(vash.progress = NULL))
  shown <- function(delay) {
    progress <- new_progress(10, "Working", delay)
    capture.output(type = "message", {
      progress$update(5)
      progress$finish()
    })
  }
  expect_match(paste(shown(0), collapse = ""), "Working.*50%")
  expect_length(shown(60), 0)
  expect_length(withr::with_options(list(vash.progress = FALSE), shown(0)), 0)
})

test_that("infinite values are counted over all the blocks", {
  set.seed(20)
  local_block_rows(100, 9)
  data <- grouped_data()
  data$y[c(3, 250, 599), 2] <- -Inf
  expect_message(vash(on_disk(data$y), data$design), "3", class = "vash_message_infinite")
})
