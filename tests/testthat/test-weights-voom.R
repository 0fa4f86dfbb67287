skip_if_not_installed("edgeR")

design <- trial_design(4)

test_that("the curve is that of stats::lowess(), for any number of points and with ties", {
  set.seed(1)
  for (size in c(1, 2, 5, 30, 1001, 8000)) {
    for (digits in c(1, 8)) {
      x <- round(rexp(size), digits)
      y <- sin(x) + rt(size, 2) / 5
      expected <- lowess(x, y, 0.5)
      curve <- core_lowess(x, y, 0.5, 2)
      expect_equal(curve$y, expected$y[match(curve$x, expected$x)], tolerance = 1e-5)
      expect_identical(with_portable_kernels(core_lowess(x, y, 0.5, 1))$x, curve$x)
    }
  }
})

test_that("without zero groups, the fit and the weights are those of voom", {
  set.seed(2)
  design <- cbind(design, age = rnorm(8))
  y <- prepared(null_counts() + 1L, design)
  for (weights in list(NULL, runif(8), array(runif(length(y$counts)), dim(y)))) {
    voomed <- fixed_span_voom(y, design, weights = weights, save.plot = TRUE)
    known <- if (is.null(weights)) 1 else c(limma::asMatrixWeights(weights, dim(y)))
    voomed$weights <- voomed$weights * known
    fit <- expect_silent(vash(y, design, weights = weights))
    expected <- limma::lmFit(voomed, design)
    for (field in c("coefficients", "stdev.unscaled", "sigma", "df.residual", "Amean")) {
      expect_equal(fit[[field]], expected[[field]], tolerance = 1e-5, ignore_attr = TRUE)
    }
    line <- approx(fit$voom.line, xout = voomed$voom.line$x, rule = 2)$y
    expect_equal(line, voomed$voom.line$y, tolerance = 1e-5)
    logs <- log_counts(y, design, weights = weights)
    expect_equal(logs$E, voomed$E)
    expect_equal(logs$weights, voomed$weights, tolerance = 1e-5, ignore_attr = TRUE)
    expect_equal(vash(logs)$F, fit$F)
  }
  y$weights <- weights
  expect_identical(vash(y, design)$p.value, fit$p.value)
  expect_identical(with_threads(1, vash(y, design))$p.value, fit$p.value)
  expect_equal(with_portable_kernels(vash(y, design))$p.value, fit$p.value, tolerance = 1e-6)
  expect_draws(plot(fit, "voom"), 1000)
  expect_identical(fit[1:5, 2]$voom.line, fit$voom.line)
})

test_that("raw counts are filtered and normalised as by edgeR, and filtered genes keep rows", {
  set.seed(3)
  for (counts in list(null_counts(level = 3), null_counts(6000, 200, level = 3))) {
    design <- trial_design(ncol(counts) / 2)
    y <- prepared(counts, design)
    run <- evaluate_promise(vash(counts, design, counts = TRUE))
    expect_length(run$messages, 1)
    expect_match(run$messages, "filterByExpr.*TMM")
    fit <- run$result
    expect_identical(rownames(fit), rownames(counts))
    expect_equal(fit[rownames(y), ]$p.value, vash(y, design)$p.value)
    dropped <- !rownames(counts) %in% rownames(y)
    expect_true(all(is.na(cbind(fit$coefficients, fit$p.value, fit$F)[dropped, ])))
    expect_equal(limma::topTable(fit, 2), limma::topTable(vash(y, design), 2))
  }
  expect_false(any(is.nan(as.matrix(Filter(is.numeric, tidy(fit, conf.int = TRUE))))))
  expect_identical(rownames(quietly(log_counts(counts, design))), rownames(y))
  expect_output(print(summary(fit)))
  expect_draws(plot(fit))
})

test_that("every kind of table and container of counts gives one fit", {
  for (package in c("DESeq2", "HDF5Array", "BiocParallel")) skip_if_not_installed(package)
  set.seed(4)
  counts <- null_counts(600, level = 3)
  expected <- quietly(vash(counts, design, counts = TRUE))
  ids <- rownames(counts)
  extra <- matrix(1e6L, 2, 8, dimnames = list(c("__no_feature", "N_unmapped"), NULL))
  feature_counts <- data.frame(
    Geneid = ids, Chr = "1;1", Start = 1:600, End = "7;9", Strand = "+", Length = 900L, counts,
    row.names = NULL
  )
  summarized <- SummarizedExperiment::SummarizedExperiment(list(counts = counts))
  sheet <- data.frame(arm = gl(2, 4), row.names = colnames(counts))
  dds <- suppressMessages(DESeq2::DESeqDataSetFromMatrix(counts, sheet, ~arm))
  DelayedArray::setAutoBlockSize(8 * 8 * 130) |> suppressMessages()
  withr::defer(suppressMessages(DelayedArray::setAutoBlockSize()))
  on_disk <- HDF5Array::writeHDF5Array(counts[600:1, ], chunkdim = c(50, 8), with.dimnames = TRUE)
  flagged <- list(
    counts + 0, rbind(counts, extra), feature_counts, cbind(Length = 900, counts),
    Matrix::Matrix(counts, sparse = TRUE), on_disk[600:1, ]
  )
  fits <- c(
    lapply(flagged, function(y) quietly(vash(y, design, counts = TRUE))),
    lapply(list(summarized, dds, list(counts = counts)), function(y) quietly(vash(y, design)))
  )
  workers <- if (.Platform$OS.type == "unix") BiocParallel::MulticoreParam(2)
  fits <- c(fits, list(quietly(vash(flagged[[6]], design, counts = TRUE, BPPARAM = workers))))
  for (fit in fits) expect_equal(tidy(fit), tidy(expected))
  expect_equal(
    quietly(log_counts(on_disk[600:1, ], design, sample_weights = TRUE)),
    quietly(log_counts(counts, design, sample_weights = TRUE))
  )

  dds$sizeFactor <- factors <- runif(8, 0.5, 2)
  y <- prepared(counts, design)
  y$samples$norm.factors <- factors / y$samples$lib.size
  y$samples$norm.factors <- y$samples$norm.factors / exp(mean(log(y$samples$norm.factors)))
  expect_message(fit <- vash(dds), "size factors")
  expect_equal(unname(fit[rownames(y), ]$t), unname(vash(y, design)$t))
  SummarizedExperiment::assay(summarized) <- log2(counts + 0.5)
  expect_null(quietly(vash(summarized, design))$voom.line)
})

test_that("offsets and transcript lengths remove a bias between the groups", {
  set.seed(5)
  bias <- exp(outer(rnorm(4000, sd = 0.5), design[, 2] - 0.5))
  counts <- matrix(rnbinom(32000, mu = exp(rnorm(4000, 5.5)) * bias, size = 30), 4000)
  y <- edgeR::DGEList(counts)
  expect_gt(found(vash(y, design)), 1000)
  expect_lte(found(vash(edgeR::scaleOffset(y, log(bias)), design)), 1)
  y$offset <- log(bias) + rnorm(4000)
  expect_lte(found(vash(y, design)), 1)
  salmon <- list(counts = counts * 0.99, length = 800 * bias, countsFromAbundance = "no")
  expect_lte(found(quietly(vash(salmon, design))), 1)
})

test_that("groups without reads leave the variance to the others", {
  set.seed(6)
  counts <- null_counts(6000, 12, level = 5.5)
  counts[1:3000, 7:12] <- 0L
  y <- edgeR::DGEList(counts, lib.size = colSums(counts[-(1:3000), ]))
  groups <- model.matrix(~ gl(4, 3))
  fit <- quietly(vash(y, groups))
  expect_lt(abs(mean(fit$p.value[1:3000, 2] < 0.05) - 0.05), 0.012)
  expect_equal(fit$df.residual, edgeR::voomLmFit(y, groups)$df.residual, ignore_attr = TRUE)
  few <- y[-(1:2980), ]
  voomed <- limma::lmFit(fixed_span_voom(few, groups), groups)
  expect_equal(quietly(vash(few, groups))$coefficients, voomed$coefficients, tolerance = 1e-5)
})

test_that("the zeros that count are those that a Poisson fit does not send to zero", {
  set.seed(7)
  designs <- list(
    model.matrix(~ gl(5, 2) + gl(2, 1, 10)), model.matrix(~ gl(2, 5) + rnorm(10)),
    model.matrix(~ gl(3, 3) + gl(3, 1, 9)), cbind(1, 1:7), model.matrix(~ 0 + gl(3, 2)),
    cbind(1:6, c(2, -1, 0, 0, 1, -3))
  )
  for (design in designs) {
    counts <- matrix(rbinom(150 * nrow(design), 1, 0.4), 150) * (1 + rpois(150 * nrow(design), 9))
    expected <- apply(counts, 1, function(y) {
      poisson <- suppressWarnings(glm.fit(design, 1 * (y > 0), family = poisson(), control = list(
        epsilon = 1e-14, maxit = 60
      )))
      used <- y > 0 | poisson$fitted.values > 1e-9
      sum(used) - qr(design[used, , drop = FALSE])$rank
    })
    fit <- suppressWarnings(quietly(vash(edgeR::DGEList(counts), design)))
    expect_equal(fit$df.residual, expected)
  }
})

test_that("what is not counts is refused with its cause", {
  counts <- withr::with_seed(8, null_counts(300))
  refused <- function(y, pattern) {
    expect_error(quietly(vash(y, design, counts = TRUE)), pattern, class = "vash_error")
  }
  refused(replace(counts, 5, -1), "negative")
  refused(replace(counts, 305, NA), "missing.*S2")
  refused(replace(counts, col(counts) == 3, 0), "reads.*S3")
  refused(log2(counts + 1), "logs")
  refused(edgeR::cpm(counts, log = TRUE), "logs")
  refused(1 * (counts > 300), "filterByExpr")
  refused(replace(as.data.frame(counts), 2, c("n.d.", rep("7", 299))), "n.d.")
  y <- edgeR::DGEList(counts)
  y$offset <- replace(array(1, dim(y)), 301:600, NA)
  refused(y, "offset")
  expect_warning(quietly(vash(edgeR::cpm(counts), design, counts = TRUE)), "CPM")
  expect_error(vash(counts, design, counts = "yes"), "`counts`", class = "vash_error")
})

test_that("many genes with groups of zeros do not bend the curve for the weak genes", {
  set.seed(9)
  means <- exp(rnorm(12000, 4, 2))
  counts <- matrix(rnbinom(144000, mu = means, size = 20), 12000)
  counts[1:2400, 1:6] <- 0
  groups <- model.matrix(~ 0 + gl(4, 3))
  kept <- edgeR::filterByExpr(counts, groups)
  y <- edgeR::DGEList(counts[kept, ], lib.size = rep(sum(means), 12))
  p <- quietly(vash(y, groups, c(0, 0, -1, 1)))$p.value
  weak <- means[kept] < 30 & which(kept) > 2400
  expect_lt(abs(mean(p[weak] < 0.05) - 0.05), 3 * sqrt(0.05 * 0.95 / sum(weak)))
})

test_that("numeric identifiers are no sample, and summary rows are found in any column", {
  counts <- withr::with_seed(10, null_counts(300))
  expected <- unname(quietly(vash(counts, design, counts = TRUE))$t)
  extra <- rbind(unname(counts), 1e5 * 1:8)
  tables <- list(
    data.frame(id = 1e5 * 1:300, unname(counts)),
    data.frame(X = 1:300, gene = rownames(counts), unname(counts)),
    data.frame(symbol = c(1:300, NA), id = c(rownames(counts), "__no_feature"), extra)
  )
  tables[[3]]$symbol <- paste0("s", tables[[3]]$symbol)
  fits <- lapply(tables, function(table) quietly(vash(table, design, counts = TRUE)))
  for (fit in fits) expect_equal(unname(fit$t), expected)
  expect_identical(vapply(fits, function(x) tidy(x)$gene[1], ""), c("100000", "gene1", "s1"))
})

test_that("an estimated count of next to nothing is a zero", {
  counts <- withr::with_seed(11, null_counts(500, level = 6)) + 0
  counts[1:20, 1:4] <- 0
  estimated <- replace(counts, cbind(1:20, 1:4), 10^-(3:7))
  fits <- lapply(list(counts, estimated), function(y) quietly(vash(y, design, counts = TRUE)))
  expect_equal(unname(fits[[2]]$df.residual[1:21]), c(rep(3, 20), 6))
  expect_equal(fits[[2]]$t, fits[[1]]$t, tolerance = 1e-3)
})

test_that("a shallow group gives no false genes, and deeper samples keep voom's log counts", {
  set.seed(12)
  means <- exp(rnorm(5000, 4.5, 1.3))
  drawn <- function(depth) {
    matrix(rnbinom(40000, mu = outer(means, rep(c(1, depth), each = 4)), size = 40), 5000)
  }
  for (depth in c(0.01, 0.003)) {
    counts <- drawn(depth)
    expect_message(fit <- vash(counts, design, counts = TRUE), "very few reads")
    expect_lte(found(fit), 10)
    expect_lt(abs(mean(fit$coefficients[, 2], na.rm = TRUE)), 0.05)
    y <- prepared(counts, design)
    expect_equal(quietly(vash(y, design))$t, fit$t[!is.na(fit$Amean), ], ignore_attr = TRUE)
  }
  y <- prepared(drawn(0.1), design)
  expect_equal(expect_silent(log_counts(y, design))$E, fixed_span_voom(y, design)$E)

  yeast <- needed(external_matrix("yeast_counts"))
  false <- replicate(5, found(quietly(vash(shallow_split(yeast, 100), design, counts = TRUE))))
  expect_lte(mean(false), 10)
})
