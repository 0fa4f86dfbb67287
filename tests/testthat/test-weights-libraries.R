skip_if_not_installed("edgeR")

design <- trial_design(4)
libraries <- function(...) quietly(log_counts(...))$targets$lib.size
tested <- function(...) unname(!is.na(quietly(vash(...))$Amean))

test_that("the genes are edgeR's, for any design and thresholds", {
  set.seed(1)
  designs <- list(
    design, model.matrix(~ gl(3, 3)), model.matrix(~ gl(2, 20)), cbind(1, rnorm(11)),
    model.matrix(~ 0 + factor(c(1, 1, 1, 1, 1, 2, 2))), model.matrix(~ gl(2, 6) + gl(6, 1, 12))
  )
  settings <- list(
    list(), list(min.count = 5), list(min.total.count = 200), list(large.n = 2, min.prop = 0.3)
  )
  for (design in designs) {
    for (filter in settings) {
      counts <- null_counts(1500, nrow(design), level = 2)
      expected <- unname(do.call(edgeR::filterByExpr, c(list(counts, design), filter)))
      # edgeR's versions round differently where the median library has exactly `min.count` reads.
      middle <- colSums(counts) == median(colSums(counts))
      sure <- packageVersion("edgeR") < "4" |
        rowSums(counts[, middle, drop = FALSE] == c(filter$min.count, 10)[1]) == 0
      expect_identical(tested(counts, design, counts = TRUE, filter = filter)[sure], expected[sure])
    }
  }
})

test_that("the factors are edgeR's, also with many ties and zeros", {
  set.seed(2)
  for (level in c(5, 1, -1, -3)) {
    for (genes in c(3, 20, 333, 4000)) {
      counts <- null_counts(genes, level = level, size = 2)
      counts[1, ] <- counts[1, ] + 1:8
      counts[, 8] <- 2 * counts[, 7]
      y <- with_tmm(edgeR::DGEList(counts))
      expected <- y$samples$lib.size * y$samples$norm.factors
      expect_equal(libraries(counts, design, filter = FALSE), expected, tolerance = 1e-10)
      expect_equal(libraries(counts + 0, design, filter = FALSE), expected, tolerance = 1e-10)
    }
  }
  for (name in c("pasilla_counts", "pickrell_counts", "cortex_pseudobulk")) {
    counts <- needed(external_matrix(name))
    y <- prepared(counts, matrix(1, ncol(counts)))
    expect_equal(libraries(counts), y$samples$lib.size * y$samples$norm.factors, tolerance = 1e-10)
  }
})

test_that("lengths enter TMM, in memory, on disk and on any number of threads", {
  skip_if_not_installed("HDF5Array")
  set.seed(3)
  counts <- null_counts(3000, level = 2)
  lengths <- array(exp(rnorm(24000, 7, 0.2)), dim(counts))
  kept <- edgeR::filterByExpr(counts, design)
  relative <- (lengths / exp(rowMeans(log(lengths))))[kept, ]
  totals <- colSums(counts[kept, ])
  expected <- unname(totals * with_tmm(counts[kept, ] / relative, totals))
  salmon <- list(counts = counts, length = lengths, countsFromAbundance = "no")
  logs <- quietly(log_counts(salmon, design))
  expect_equal(logs$targets$lib.size, expected)
  expect_equal(logs$E, log2((counts[kept, ] + 0.5) / (t(t(relative) * expected) + 1) * 1e6))
  expect_identical(with_threads(1, quietly(log_counts(salmon, design))), logs)

  suppressMessages(DelayedArray::setAutoBlockSize(8 * 3000))
  withr::defer(suppressMessages(DelayedArray::setAutoBlockSize()))
  for (name in c("length", "counts")) {
    salmon[[name]] <- HDF5Array::writeHDF5Array(salmon[[name]], with.dimnames = TRUE)
    expect_equal(quietly(log_counts(salmon, design)), logs)
  }
})

test_that("`filter` and `normalize` choose the genes and the libraries, for a DGEList too", {
  set.seed(4)
  counts <- null_counts(1000, level = 3)
  chosen <- rowMeans(counts) > 30
  y <- edgeR::DGEList(counts)
  by_hand <- vash(with_tmm(y[chosen, , keep.lib.sizes = FALSE]), design)
  fit <- quietly(vash(counts, design, counts = TRUE, filter = rev(chosen)))
  expect_equal(fit$t[chosen, ], by_hand$t)
  expect_identical(tested(counts, design, counts = TRUE, filter = FALSE), rep(TRUE, 1000))
  expect_equal(libraries(counts, design, filter = FALSE, normalize = "none"), y$samples$lib.size)

  raw <- quietly(vash(counts, design, counts = TRUE))
  expect_equal(quietly(vash(y, design, filter = TRUE, normalize = "TMM"))$t, raw$t)
  expect_equal(quietly(vash(y, design, normalize = "TMM"))$t, quietly(vash(with_tmm(y), design))$t)
  expect_equal(libraries(with_tmm(y), design, normalize = "none"), y$samples$lib.size)
  expect_equal(libraries(with_tmm(y), design, filter = TRUE), libraries(with_tmm(y), design))
  htseq <- edgeR::DGEList(rbind(counts, `__no_feature` = 1e5 * 1:8))
  expect_equal(quietly(vash(htseq, design, filter = TRUE, normalize = "TMM"))$t, raw$t)
  expect_identical(nrow(quietly(lemma(y, gl(2, 4), filter = chosen))$result), 1000L)

  refused <- function(pattern, y = counts, ...) {
    expect_error(quietly(vash(y, design, counts = TRUE, ...)), pattern, class = "vash_error")
  }
  refused("min.count", filter = list(mincount = 5))
  refused("min.prop", filter = list(min.prop = 2))
  refused("for each gene", filter = c(TRUE, FALSE))
  refused("missing.*gene3", filter = replace(chosen, 3, NA))
  refused("No gene", filter = logical(1000))
  refused("`filter`", filter = 1:1000)
  refused("log values", normalize = "median")
  refused("TMM", normalize = "quantile")
  expect_error(vash(log2(counts + 1), design, normalize = "TMM"), "median", class = "vash_error")
  expect_error(vash(log2(counts + 1), design, filter = TRUE), "counts", class = "vash_error")
})

test_that("log values are centred on the typical gene, whatever is missing", {
  set.seed(5)
  y <- rnorm(3000, 20, 2) + matrix(rnorm(24000, sd = 0.3), 3000)
  centred <- t(t(y) - scale(apply(y - rowMeans(y), 2, median), scale = FALSE)[, 1])
  normalised <- function(y, ...) suppressWarnings(vash(y, design, normalize = "median", ...))
  expect_equal(normalised(y)$t[, 2], vash(centred, design)$t[, 2], tolerance = 1e-3)
  expect_identical(vash(y, design, normalize = "none")$t, vash(y, design)$t)

  # Weak samples lack their weakest values, so their own medians are too high.
  shifted <- t(t(y) - 1.5 * design[, 2])
  shifted[shifted < 17.5] <- NA
  fit <- normalised(shifted)
  expect_lt(abs(median(fit$coefficients[, 2], na.rm = TRUE)), 0.03)
  expect_equal(normalised(t(t(shifted) + rnorm(8)))$t[, 2], fit$t[, 2], tolerance = 1e-6)
  skip_if_not_installed("DelayedArray")
  expect_equal(normalised(DelayedArray::DelayedArray(shifted))$t, fit$t)

  chosen <- 1:3000 %% 3 > 0
  for (weigh in c(FALSE, TRUE)) {
    part <- normalised(shifted, filter = chosen, sample_weights = weigh)
    expect_equal(part$t[chosen, ], normalised(shifted[chosen, ], sample_weights = weigh)$t)
    expect_true(all(is.na(part$p.value[!chosen, ])))
  }
})
