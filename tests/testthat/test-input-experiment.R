for (package in c("Biobase", "SummarizedExperiment", "HDF5Array", "Matrix")) {
  skip_if_not_installed(package)
}

two_arms <- function(genes = 300) {
  arm <- gl(2, 3, labels = c("a", "b"))
  y <- grouped_data(genes, 2)$y
  samples <- data.frame(arm, row.names = colnames(y))
  list(y = y, arm = arm, design = model.matrix(~arm), samples = samples)
}

# The same values in every container. Each holds the identifiers in its own way.
containers <- function(data) {
  y <- data$y
  ids <- data.frame(id = rownames(y))
  nameless <- `rownames<-`(y, NULL)
  table <- data.frame(ids, nameless)
  leftover <- rbind(table[1:2, ], table)[-(1:2), ]
  phenotypes <- Biobase::AnnotatedDataFrame(data$samples)
  summarized <- function(values, ...) {
    SummarizedExperiment::SummarizedExperiment(list(values), colData = data$samples, ...)
  }
  list(
    matrix = y, frame = as.data.frame(y), id_column = table, leftover_rows = leftover,
    factor_ids = transform(table, id = factor(id)), DataFrame = S4Vectors::DataFrame(table),
    sparse = Matrix::Matrix(y, sparse = TRUE), dense = Matrix::Matrix(y),
    hdf5 = HDF5Array::writeHDF5Array(y, with.dimnames = TRUE),
    EList = new("EList", list(E = nameless, genes = ids, targets = data$samples)),
    MAList = new("MAList", list(M = nameless, A = nameless, genes = ids)),
    ExpressionSet = Biobase::ExpressionSet(y, phenotypes),
    MultiSet = new("MultiSet", signal = y, phenoData = phenotypes),
    summarized = summarized(y), annotated = summarized(nameless, rowData = ids)
  )
}

test_that("every container gives the same genes and results at every entry point", {
  set.seed(1)
  data <- two_arms()
  data$y[cbind(1:20, 1:2)] <- NA
  other <- two_arms()$y[sample(300, 280), ]
  fit <- function(y) vash(y, data$design)
  entry_points <- list(
    vash = function(y) tidy(fit(y)),
    ash = function(y) tidy(ash(fit(y))),
    lemma_of_fit = function(y) tidy(lemma(fit(y))),
    lemma = function(y) tidy(lemma(y, data$arm)),
    bage = function(y) tidy(bage(list(limma::lmFit(other, data$design), fit(y)))),
    bage_test = function(y) tidy(withr::with_seed(1, bage_test(list(other, y), data$design))),
    shards = function(y) tidy(vash_apply(vash_prior(vash_summarise(fit(y))), fit(y)))
  )
  inputs <- containers(data)
  for (entry in names(entry_points)) {
    expected <- quietly(entry_points[[entry]](data$y))
    expect_setequal(expected$gene, rownames(data$y))
    for (name in names(inputs)) {
      found <- quietly(entry_points[[entry]](inputs[[name]]))
      expect_equal(found, expected, tolerance = 1e-6, label = paste(entry, name))
    }
  }
})

test_that("every kind of fit gives the same genes and results at every entry point", {
  set.seed(2)
  data <- two_arms()
  other <- limma::lmFit(two_arms()$y[300:21, ], data$design)
  fit <- limma::lmFit(data$y, data$design)
  annotated <- limma::lmFit(`rownames<-`(data$y, NULL), data$design)
  annotated$genes <- data.frame(id = rownames(data$y), symbol = "x")
  fits <- list(
    annotated, limma::lm.series(data$y, data$design), limma::eBayes(fit), vash(annotated),
    suppressMessages(limma::lmFit(containers(data)$leftover_rows, data$design))
  )
  entry_points <- list(
    vash, function(x) ash(x, 2), function(x) lemma(x, 2), function(x) bage(list(other, x)),
    function(x) vash_apply(vash_prior(vash_summarise(x)), x)
  )
  for (run in entry_points) {
    for (x in fits) expect_equal(tidy(run(x)), tidy(run(fit)), tolerance = 1e-6)
  }
  expect_identical(nrow(limma::topTable(vash(fits[[2]]), 2)), 10L)
  expect_error(vash(fits[[2]][-1]), "no `coefficients`", class = "vash_error")
  expect_error(bage(fits[[2]]), class = "vash_error_single_experiment")
})

test_that("tables are paired by identifier, and numeric identifiers are not row numbers", {
  set.seed(3)
  ys <- list(two_arms()$y[-7, ], two_arms()$y[sample(300), ][-100, ])
  tables <- lapply(ys, \(y) data.frame(id = c("gone", rownames(y)), rbind(0, unname(y)))[-1, ])
  run <- function(x) bage_test(x, cbind(1, rep(0:1, each = 3)), permute = FALSE)$F
  expect_equal(run(tables), run(ys))

  symbols <- data.frame(symbol = paste0("s", 1:300))
  for (entrez in list(paste(1000 + 1:300), paste(sample(1e8, 300)))) {
    expect_identical(gene_ids(entrez, `rownames<-`(symbols, entrez)), entrez)
  }
  filtered <- paste(sort(sample(900, 300)))
  expect_identical(gene_ids(filtered, `rownames<-`(symbols, filtered)), symbols$symbol)

  # Annotation with repeats cannot pair genes, but if it agrees it confirms their order.
  fit <- limma::lmFit(unname(ys[[1]]))
  fit$genes <- data.frame(symbol = rep(c("p", "q"), length.out = 299))
  expect_identical(dim(bage(list(fit, fit))$s2), c(299L, 2L))
  expect_error(bage(list(fit, fit[c(2:299, 1), ])), class = "vash_error_names")
  listed <- limma::lmFit(
    new("EList", list(E = unname(ys[[1]]), genes = cbind(fit$genes, at = 1:299)))
  )
  expect_identical(dim(bage(list(listed, listed[-1, ]))$s2), c(299L, 2L))
})

test_that("a formula reads each container's own sample data", {
  set.seed(4)
  data <- two_arms()
  sets <- containers(data)[c("ExpressionSet", "summarized", "EList")]
  sets$summarized <- sets$summarized[, c(1, 4, 2, 5, 3, 6)]
  arm <- gl(2, 1, 6)
  found <- bage_test(sets, ~arm, permute = FALSE)$F
  expected <- bage_test(rep(list(data$y), 3), data$design, permute = FALSE)$F
  expect_equal(unname(found), unname(expected))
  expect_equal(tidy(lemma(sets$summarized, ~arm)), tidy(lemma(data$y, data$arm)), tolerance = 1e-6)

  id <- gl(3, 1, 6)
  for (formula in c(~ arm + (arm | id), ~ arm * (arm || id), ~ arm + Error(id))) {
    expect_error(vash(data$y, formula), "random term", class = "vash_error_design")
    expect_error(bage_test(sets, formula), "random term", class = "vash_error_design")
    expect_error(lemma(data$y, formula), "random term", class = "vash_error_design")
  }
  expect_error(vash(data$y, ~ arm + offset(1:6)), "offset", class = "vash_error_design")
  expect_identical(ncol(vash(data$y, ~ I(id == 1 | id == 2))), 2L)
})

test_that("a container's design is used, or refused by name", {
  set.seed(5)
  data <- two_arms()
  with_design <- function(design, y = data$y) new("EList", list(E = y, design = design))
  run <- function(...) bage_test(..., permute = FALSE)$F
  expect_equal(run(rep(list(with_design(data$design)), 2)), run(list(data$y, data$y), data$design))
  swaps <- c(1, -1, 1, -1, 1, -1)
  ratios <- new("MAList", list(M = t(t(data$y) * swaps), A = data$y, design = cbind(swaps)))
  expect_equal(quietly(lemma(ratios))$result, quietly(lemma(data$y))$result, tolerance = 1e-6)

  batch <- c(0, 0, 1, 0, 1, 1)
  batched <- with_design(cbind(data$design, batch), t(t(data$y) + 3 * batch))
  expect_message(adjusted <- lemma(batched, data$arm), "batch", class = "vash_message_design")
  expect_equal(adjusted$result$difference, -unname(limma::lmFit(batched)$coefficients[, 2]))
  expect_error(lemma(batched, data$arm, paired = TRUE), "batch", class = "vash_error_design")
  for (design in lapply(c(~ data$arm * batch, ~ factor(c(1, 1, 2, 3, 3, 3))), model.matrix)) {
    expect_error(lemma(with_design(design), data$arm), "design in `y`", class = "vash_error_design")
  }

  ratios$printer <- list(ndups = 2, spacing = 1)
  expect_error(vash(ratios), "ndups", class = "vash_error_design")
  expect_error(lemma(ratios), "ndups", class = "vash_error_design")
  expect_error(bage_test(list(ratios, ratios)), "ndups", class = "vash_error_design")
  expect_error(vash(new("EListRaw", list(E = 2^data$y)), data$design), "raw", class = "vash_error")

  skip_if_not_installed("DESeq2")
  dds <- suppressMessages(DESeq2::DESeqDataSetFromMatrix(round(2^data$y), data$samples, ~arm))
  SummarizedExperiment::assay(dds, "logs") <- data$y
  expect_warning(vash(dds, counts = FALSE), "assay = \"logs\"", class = "vash_warning_counts")
  expect_equal(vash(dds, assay = "logs")$p.value, vash(data$y, data$design)$p.value)
  expect_equal(run(list(dds, dds), assay = "logs"), run(list(data$y, data$y), data$design))
  expect_equal(lemma(dds, ~arm, assay = 2)$result, lemma(data$y, data$arm)$result)
})

test_that("an ExpressionSet's weights are used as lmFit() uses them", {
  set.seed(6)
  data <- two_arms()
  weights <- array(c(0, -1, NA, runif(1797)), dim(data$y), dimnames(data$y))
  set <- Biobase::ExpressionSet(Biobase::assayDataNew(exprs = data$y, weights = weights))
  expected <- limma::lmFit(set, data$design)
  expect_equal(vash(set, data$design)$p.value, vash(expected)$p.value)
  expect_equal(tidy(lemma(set, data$arm))$lfdr, tidy(lemma(expected))$lfdr, tolerance = 1e-5)
  expect_error(bage_test(list(set, set), data$design), "weights", class = "vash_error_design")
})

test_that("values that were never logged get one warning, and log values none", {
  set.seed(7)
  data <- two_arms()
  raw <- list(
    counts = matrix(rnbinom(1800, mu = exp(rnorm(300, 4, 2)), size = 5) * runif(1800, 0.9, 1), 300),
    intensities = 2^(data$y + 15), narrow = 2^matrix(rnorm(1800, 20, 0.5), 300)
  )
  once <- function(code) expect_length(grep("log scale", capture_warnings(quietly(code))), 1)
  for (y in raw) {
    once(vash(y, data$design))
    once(vash(HDF5Array::writeHDF5Array(y), data$design))
    once(lemma(y, data$arm))
    once(lemma(y, data$arm, paired = TRUE))
    once(bage_test(list(unname(y), unname(data$y)), data$design, permute = FALSE))
  }
  fit <- limma::lmFit(raw$intensities, data$design)
  once(ash(vash(fit)))
  once(lemma(fit))
  for (y in list(data$y, data$y + 25, data$y + 1e4, 1e6 * data$y, log2(raw$counts + 1))) {
    expect_no_warning(quietly(vash(y, data$design)))
  }
})

test_that("text among the values is named, and so is a lack of any value", {
  set.seed(8)
  data <- two_arms()
  entry_points <- list(
    function(y) vash(y, data$design), function(y) lemma(y, data$arm),
    function(y) bage_test(list(y, y), data$design)
  )
  with_text <- function(column, y = data$y, word = "n.d.") {
    table <- as.data.frame(y)
    table[[column]] <- replace(as.character(table[[column]]), 5:200, word)
    table
  }
  for (run in entry_points) {
    expect_error(run(with_text(1)), "\"sample1\" has \"n.d.\" in row 5", class = "vash_error")
    expect_error(run(with_text(1, round(data$y))), "\"sample1\" has", class = "vash_error")
    expect_error(run(as.matrix(with_text(4))), "\"sample4\" has \"n.d.\"", class = "vash_error")
    expect_error(run(with_text(1, word = "7.5")), "\"sample1\" holds text", class = "vash_error")
    for (y in list(data$y * NA, matrix(NA, 300, 6), data.frame(id = "a", matrix(NA, 1, 6)))) {
      expect_error(run(y), "Nothing is observed", class = "vash_error")
    }
  }
  lost <- replace(as.data.frame(data$y), 1, NA)
  expect_equal(vash(lost, data$design)$t, vash(data$y[, -1], data$design[-1, ])$t)
  numbered <- data.frame(id = c("ERCC-1", 2:300), unname(data$y))
  expect_identical(tidy(vash(numbered, data$design))$gene[1:300], numbered$id)
})

test_that("lists in the annotation and missing row names reach a written table", {
  set.seed(9)
  data <- two_arms()
  rownames(data$y)[2] <- NA
  genes <- S4Vectors::DataFrame(symbol = paste0("s", 1:300))
  genes$terms <- rep(list(c("GO:1", "GO:2"), character(), NA), 100)
  genes$aliases <- methods::as(rep(list("x", c("y", "z")), 150), "CharacterList")
  genes$nested <- S4Vectors::DataFrame(a = 1:300, b = I(as.list(1:300)))
  experiment <- SummarizedExperiment::SummarizedExperiment(list(data$y), rowData = genes)
  fit <- limma::lmFit(data$y, data$design)
  fit$genes <- data.frame(terms = I(genes$terms))
  for (result in list(vash(experiment, data$design), vash(fit))) {
    for (coef in list(2, 1:2)) {
      file <- withr::local_tempfile()
      write.csv(limma::topTable(result, coef, Inf, sort.by = "none"), file)
      expect_identical(read.csv(file)$terms[1:2], c("GO:1;GO:2", NA))
    }
    expect_identical(nrow(tidy(ash(result))), 300L)
  }
  expect_identical(nrow(tidy(lemma(experiment, data$arm))), 300L)
})

test_that("ash() and lemma() follow the trend that a fit was given", {
  set.seed(10)
  peptides <- 1 + rpois(3000, 4)
  y <- runif(3000, 4, 12) + matrix(rnorm(18000, sd = 2 / peptides / sqrt(rgamma(3000, 8, 8))), 3000)
  y[1:300, 4:6] <- y[1:300, 4:6] + rnorm(300, sd = 2)
  fit <- limma::lmFit(y, cbind(1, rep(0:1, each = 3)))
  errors <- function(x) ash(x, 2)$result$sebetahat
  variances <- function(x, ...) lemma(x, 2, ...)$result$variance
  distance <- function(a, b) mean(abs(log(a / b)))
  trended <- vash(fit, trend = peptides)
  moderated <- limma::eBayes(fit, trend = peptides)
  expect_lt(distance(errors(moderated), errors(trended)), 0.02)
  expect_gt(distance(errors(fit), errors(trended)), 0.1)
  expect_equal(errors(limma::eBayes(fit, trend = TRUE)), errors(vash(fit, trend = TRUE)))
  expect_gt(distance(variances(fit), trended$s2.post), 0.2)
  for (x in list(trended, moderated)) {
    expect_lt(distance(variances(x), trended$s2.post), 0.05)
    expect_lt(distance(variances(x, variance_prior = "moments"), trended$s2.post), 0.05)
    expect_lt(sd(log(variances(x, variance = "published") / trended$s2.post)), 0.05)
    expect_draws(plot(lemma(x, 2)))
  }
})

test_that("edgeR's count models are refused by name", {
  skip_if_not_installed("edgeR")
  set.seed(20)
  design <- cbind(1, rep(0:1, 3))
  counts <- edgeR::glmFit(matrix(rpois(600, 30), 100), design, dispersion = 0.1)
  for (x in list(counts, edgeR::glmLRT(counts))) {
    expect_error(vash(x), "count models", class = "vash_error_type")
    expect_error(ash(x), "count models", class = "vash_error_type")
    expect_error(lemma(x, design[, 2]), "count models", class = "vash_error_type")
  }
})

test_that("group numbers given as the design get a message, and dye swaps do not", {
  set.seed(21)
  y <- matrix(rnorm(600), 100)
  groups <- rep(1:2, each = 3)
  expect_message(fit <- vash(y, groups), "factor\\(group\\)", class = "vash_message_design")
  expect_equal(c(fit$coefficients), c(y %*% groups) / sum(groups^2))
  expect_silent(vash(y, rep(c(1, -1), 3)))
  expect_silent(vash(y, rep(1, 6)))
})
