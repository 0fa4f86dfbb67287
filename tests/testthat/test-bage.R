test_that("the estimates are those of the dense equation 7, with unequal df and holes", {
  for (seed in 1:12) {
    data <- seeded(ragged_variances(25, 2 + seed %% 5, residual = seed / 30), seed)
    data$s2[1, ] <- NA
    result <- bage(data$s2, data$df)
    dense <- dense_bage(data$s2, data$df, result$mu, result$components)
    expect_lt(relative_error(result$s2.post, dense), 1e-10)
  }
})

test_that("experiments that are linked only by a chain are solved exactly too", {
  data <- seeded(ragged_variances(62, 12, holes = 0, experiments = 4))
  data$s2[abs(row(data$s2) - 5 * col(data$s2)) > 4] <- NA
  result <- bage(data$s2, data$df)
  dense <- dense_bage(data$s2, data$df, result$mu, result$components)
  expect_lt(relative_error(result$s2.post, dense), 1e-10)
})

test_that("without holes the components are those of appendix B", {
  data <- seeded(ragged_variances(400, 4, holes = 0, residual = 0.3))
  for (df in list(5, c(2, 4, 6, 20), data$df)) {
    logs <- log_scale(data$s2, df)
    z <- logs$z
    fitted <- outer(rowMeans(z), colMeans(z), `+`) - mean(z)
    error <- sum((z - fitted)^2) / (399 * 3)
    expected <- c(
      gene = stats::var(rowMeans(z)) - error / 4,
      experiment = stats::var(colMeans(z)) - error / 400, residual = error - mean(logs$noise)
    )
    result <- bage(data$s2, df)
    expect_equal(result$components, expected, tolerance = 1e-10)
    expect_equal(result$mu, mean(z))
  }
})

test_that("with holes the components come from the adjusted analysis of variance", {
  s2 <- seeded(ragged_variances(80, 4, holes = 0.3, residual = 0.5))$s2
  cells <- na.omit(data.frame(
    z = c(log_scale(s2, 8)$z), gene = factor(c(row(s2))), experiment = factor(c(col(s2)))
  ))
  terms <- drop1(lm(z ~ gene + experiment, cells))
  error <- terms$RSS[1] / (nrow(cells) - sum(terms$Df[-1]) - 1)
  times <- nrow(cells) - c(4, length(unique(cells$gene)))
  expected <- c((terms$`Sum of Sq`[-1] - terms$Df[-1] * error) / times, error - trigamma(4))
  expect_equal(unname(bage(s2, 8)$components), expected, tolerance = 1e-10)
})

test_that("the components recover the truth when df differs by gene and cells are missing", {
  data <- seeded(ragged_variances(20000, 5, holes = 0.3, residual = 0.15))
  components <- bage(data$s2, data$df)$components
  expect_lt(max(abs(components[c("gene", "residual")] - c(0.44, 0.15))), 0.025)
})

test_that("simulation 5.1 has the stated errors beside limma", {
  withr::local_seed(1)
  truth <- do.call(cbind, replicate(20, log_normal_variances(1000, 10), simplify = FALSE))
  s2 <- sample_variances(truth, 4)
  limma <- mean((apply(s2, 2, function(x) limma::squeezeVar(x, 4)$var.post) - truth)^2)
  ratio <- vapply(c(2, 5, 10), function(size) {
    sets <- split(1:200, (0:199) %/% size)
    mean((do.call(cbind, lapply(sets, function(i) bage(s2[, i], 4)$s2.post)) - truth)^2) / limma
  }, 0)
  expect_true(all(ratio <= c(0.81, 0.55, 0.41)))
})

test_that("units, order and threads change nothing else", {
  data <- seeded(ragged_variances(3000, 70))
  result <- bage(data$s2, data$df)
  for (unit in c(1e-200, 1e200)) {
    expect_lt(relative_error(bage(unit * data$s2, data$df)$s2.post, unit * result$s2.post), 1e-10)
  }
  reverse <- function(x) x[3000:1, 70:1]
  expect_equal(reverse(bage(reverse(data$s2), reverse(data$df))$s2.post), result$s2.post)
  for (threads in c(1, 3)) expect_identical(with_threads(threads, bage(data$s2, data$df)), result)
  expect_equal(with_portable_kernels(bage(data$s2, data$df)), result, tolerance = 1e-12)
})

test_that("one experiment in other units leaves the rest as they were", {
  data <- seeded(ragged_variances(2000, 3))
  units <- rep(c(1, 1e-60, 1e40), each = 2000)
  expect_lt(
    relative_error(bage(data$s2 * units, data$df)$s2.post / units, bage(data$s2, data$df)$s2.post),
    0.02
  )
})

test_that("fits are matched by name, and a missing cell gets its prediction", {
  study <- seeded(null_study(300, 3, c(4, 6, 8)))
  rows <- list(a = 1:250, b = 300:51, c = seq(2, 300, by = 2))
  fits <- Map(function(at, y, design) limma::lmFit(y[at, ], design), rows, study$ys, study$designs)
  result <- bage(fits)
  expect_identical(dimnames(result$s2.post), list(paste0("gene", c(1:250, 300:251)), names(rows)))
  s2 <- sapply(fits, function(fit) fit$sigma[match(rownames(result$s2), rownames(fit))]^2)
  expect_equal(unname(result$s2.post), unname(bage(unname(s2), c(2, 4, 6))$s2.post))
  expect_equal(
    log(result$s2.post["gene1", "b"]),
    result$mu + result$gene.effect[["gene1"]] + result$experiment.effect[["b"]]
  )
  expect_identical(bage(fits = fits)$s2.post, result$s2.post)
})

test_that("every form of the input gives the same answer", {
  s2 <- matrix(seeded(sample(1:50, 90, TRUE)), 30, dimnames = list(paste0("g", 1:30), letters[1:3]))
  expected <- bage(s2 + 0, c(2, 4, 6))$s2.post
  df <- matrix(c(2L, 4L, 6L), 30, 3, byrow = TRUE, dimnames = dimnames(s2))
  expect_equal(bage(s2, df[30:1, 3:1])$s2.post, expected)
  expect_equal(bage(as.data.frame(s2), c(c = 6, a = 2, b = 4))$s2.post, expected)
})

test_that("zeros and rounding error count as missing, even when they are most of the genes", {
  data <- seeded(ragged_variances(1000, 3, holes = 0))
  holed <- rounded <- data$s2
  holed[1:700, 1] <- NA
  rounded[1:700, 1] <- c(0, 1e-32, 3e-31, 2e-33)
  expect_message(result <- bage(rounded, 4), "700 genes", class = "vash_message_zero_variance")
  expect_equal(result$s2.post, bage(holed, 4)$s2.post)
  holed[1:3, 1] <- c(NaN, Inf, -Inf)
  expect_equal(result$s2.post, bage(holed, 4)$s2.post)
})

test_that("one wild variance keeps its size and does not move the others", {
  for (genes in c(20, 1000)) {
    holed <- wild <- seeded(ragged_variances(genes, 3, holes = 0))$s2
    holed[5, 2] <- NA
    wild[5, 2] <- 1e16
    expect_message(result <- bage(wild, 4), "g5", class = "vash_message_outlier")
    expect_equal(result$s2.post[5, 2], 2e16 / exp(digamma(2)))
    expect_equal(result$s2.post[-5, ], bage(holed, 4)$s2.post[-5, ])
  }
})

test_that("few genes, equal variances and extreme df give sensible answers", {
  s2 <- seeded(ragged_variances(20, 3, holes = 0))$s2
  for (genes in c(1, 2, 20)) {
    for (df in list(0.5, 4, 1e12, Inf, c(1, 3.5, Inf))) {
      result <- bage(s2[seq_len(genes), , drop = FALSE], df)
      expect_true(all(result$s2.post > min(s2) / 2 & result$s2.post < 100 * max(s2)))
    }
  }
  expect_equal(bage(s2, Inf)$s2.post, s2)
  expect_equal(c(bage(matrix(2, 10, 3), Inf)$s2.post), rep(2, 30))
  expect_equal(c(bage(matrix(2, 10, 3), 4)$s2.post), rep(4 / exp(digamma(2)), 30))
})

test_that("fits with missing values, and voom fits, are accepted", {
  data <- needed(real_data("ubilength"))
  y <- data$y[!duplicated(rownames(data$y)) & nzchar(rownames(data$y)), ]
  design <- cbind(1, rep(0:1, each = 3))
  result <- quietly(bage(suppressWarnings(lapply(list(y[, 1:6], y[, 7:12]), limma::lmFit, design))))
  expect_true(all(is.finite(result$s2.post)))
  expect_gt(result$components[["gene"]], 0)

  counts <- needed(external_matrix("pasilla_counts"))
  fits <- lapply(list(counts[, 1:4], counts[, 5:7]), function(y) limma::lmFit(log2(y + 1)))
  expect_message(result <- bage(fits), class = "vash_message_zero_variance")
  expect_gt(min(result$s2.post), 1e-4)
  fits <- lapply(list(counts[, 1:4], counts[, 5:7]), function(y) {
    limma::lmFit(limma::voom(y[rowMeans(y) > 10, ]))
  })
  expect_true(all(is.finite(bage(fits)$s2.post)))
})

test_that("bad input gets an error that names the cause", {
  study <- seeded(null_study(40, 2))
  fits <- Map(limma::lmFit, study$ys, study$designs)
  s2 <- bage(fits)$s2
  for (one in list(fits[1], fits[[1]], list())) {
    expect_error(bage(one), "vash\\(\\)", class = "vash_error_single_experiment")
  }
  expect_error(bage(s2[, 1], 4), "vash\\(\\)")
  expect_error(bage(s2[, 1, drop = FALSE], 4), "vash\\(\\)")
  expect_error(bage(list(fits[[1]], b = fits[[2]][c(1:9, 3), ])), "repeated.*\"b\".*gene3")
  expect_error(bage(s2[c(1, 1:9), ], 4), "repeated.*gene1")
  expect_error(bage(list(a = fits[[1]], a = fits[[2]])), "repeated")
  apart <- list(fits[[1]][1:20, ], fits[[2]][21:40, ])
  expect_error(bage(apart), class = "vash_error_no_common_genes")
  halves <- list(fits[[1]][1:20, ], fits[[2]][1:20, ], fits[[1]][21:40, ], fits[[2]][21:40, ])
  expect_error(bage(halves), "\"3\", \"4\"", class = "vash_error_no_common_genes")
  expect_error(bage(list(fits[[1]], limma::lmFit(unname(study$ys[[2]])))), "without names")
  expect_error(bage(study$ys), "bage_test")
  expect_error(bage(fits, 4), "only for a matrix")
  expect_error(bage(s2), "`df` is missing")
  expect_error(bage(s2, 1:3), class = "vash_error_length")
  expect_error(bage(s2, c(4, -1)), "negative")
  expect_error(bage(s2, c(4, 0)), "\"2\".*no residual degrees", class = "vash_error_no_replicates")
  expect_error(bage(replace(s2, 47, -1), 4), "negative.*\"2\".*gene7")
  expect_error(bage(cbind(s2, zero = 0), 4), "\"zero\".*Every variance is zero")
  expect_error(bage(s2 * NA, 4), "no finite value")
  expect_error(bage(matrix("a", 2, 2), 4), "numeric matrix")
  expect_error(bage(s2[0, ], 4), "no genes")
  expect_error(bage(s2, fd = 4), "no argument `fd`")
})
