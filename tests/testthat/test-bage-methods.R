study <- seeded(simulate_study(log_normal_variances(400, 3), changed = 0.2))
names(study$ys) <- c("leaf", "root", "seed")
study$ys$root <- study$ys$root[400:51, ]
tested <- seeded(bage_test(study$ys, study$designs))
fits <- Map(limma::lmFit, study$ys, study$designs)
fitted <- bage(fits)

test_that("bage_table() gives one experiment's own genes as topTable() would", {
  limma <- limma::topTable(limma::eBayes(fits$root), 2, Inf, sort.by = "none")
  for (result in list(tested, fitted)) {
    table <- bage_table(result, "root", number = Inf, sort.by = "none")
    expect_equal(table[c("logFC", "AveExpr")], limma[c("logFC", "AveExpr")])
    expect_equal(table$t, table$logFC / sqrt(table$s2.post * 2 / 3))
    expect_equal(table$F, unname(tested$F[rownames(table), "root"]))
    expect_equal(table$adj.P.Val, p.adjust(table$P.Value, "BH"))
    expect_identical(bage_table(result, 2), table[order(-table$F)[1:10], ])
    expect_identical(abs(bage_table(result, 2, sort.by = "logFC")$logFC[1]), max(abs(table$logFC)))
    expect_setequal(
      rownames(bage_table(result, 2, number = Inf, p.value = 0.2, lfc = 1)),
      rownames(table)[table$adj.P.Val <= 0.2 & abs(table$logFC) >= 1]
    )
  }
  top <- bage_table(tested, 2)
  expect_identical(top$qvalue, unname(tested$qvalue[rownames(top), 2]))
})

test_that("bage_table() keeps annotation, and lists several contrasts", {
  fits$leaf$genes <- data.frame(symbol = toupper(rownames(fits$leaf)))
  table <- bage_table(bage(fits), "leaf")
  expect_identical(table$symbol, toupper(rownames(table)))
  table <- bage_table(bage_test(study$ys, model.matrix(~ gl(3, 2)), 2:3), 1)
  expect_identical(names(table)[1:5], c("gl(3, 2)2", "gl(3, 2)3", "AveExpr", "s2.post", "F"))
})

test_that("the approximate p-values are uniform under the null", {
  null <- seeded(null_study(10000, 4, c(4, 6, 6, 10)))
  result <- bage(Map(limma::lmFit, null$ys, null$designs))
  for (i in 1:4) expect_uniform(bage_table(result, i, number = Inf)$P.Value)
})

test_that("bage_table() refuses what it cannot do", {
  expect_error(bage_table(tested), "pick one experiment")
  expect_error(bage_table(tested, "stem"), "\"leaf\"")
  expect_error(bage_table(tested, 1, coef = 2), "fixed by bage_test")
  expect_error(bage_table(bage(fitted$s2, 4), 1), "no effects to test")
  expect_error(bage_table(fits$leaf, 1), class = "vash_error_type")
  expect_error(bage_table(replace(tested, "format_version", 99), 1), class = "vash_error_format")
})

test_that("summary() tells whether borrowing helped, and by how much", {
  withr::local_seed(1)
  truth <- log_normal_variances(20000, 5)
  result <- bage(sample_variances(truth, 4), 4)
  z <- log_scale(result$s2, 4)$z[, 1]
  alone <- mean(z) + (1 - trigamma(2) / var(z)) * (z - mean(z))
  error <- function(estimate) mean((estimate - log(truth[, 1]))^2)
  summary <- summary(result)
  ratio <- error(log(result$s2.post[, 1])) / error(alone)
  expect_equal(summary$experiments$error.ratio[1], ratio, tolerance = 0.06)
  expect_equal(sum(summary$components$share), 1)
  expect_output(print(summary), "between genes.*Borrowing helped:")
  unrelated <- sample_variances(log_normal_variances(2000, 5, gene = 0, residual = 0.5), 4)
  expect_output(print(summary(bage(unrelated, 4))), "helped little")
  expect_output(print(summary(bage(matrix(1, 5, 2), 4))), "helped little")
})

test_that("logLik() is the dense normal density, on the scale of the variances", {
  data <- seeded(ragged_variances(30, 4, residual = 0.4))
  result <- bage(data$s2, data$df)
  logs <- log_scale(data$s2, data$df)
  seen <- !is.na(logs$z)
  root <- chol(dense_covariance(data$s2, result$components)[seen, seen] + diag(logs$noise[seen]))
  white <- backsolve(root, logs$z[seen] - result$mu, transpose = TRUE)
  expected <- sum(dnorm(white, log = TRUE) - log(diag(root)) - log(data$s2[seen]))
  expect_equal(as.numeric(logLik(result)), expected)
  expect_equal(attr(logLik(result), "nobs"), sum(seen))
})

test_that("tables keep the genes' names and order", {
  table <- as.data.frame(tested)
  expect_identical(table$gene, rep(rownames(tested$s2), 3))
  expect_identical(table$p.value, c(tested$p.value))
  expect_identical(as.data.frame(tested, experiment = "seed")$s2.post, unname(tested$s2.post[, 3]))
  expect_identical(tidy(tested)$statistic, c(tested$F))
  expect_identical(tidy(bage(unname(fitted$s2), 2:4))$df, rep(c(2, 3, 4), each = 400))
  expect_identical(glance(fitted)$var.gene, fitted$components[["gene"]])
})

test_that("results print and plot, also after saving", {
  saved <- unserialize(serialize(tested, NULL))
  expect_identical(saved, tested)
  expect_output(print(saved), "400 genes and 3 experiments.*50.*enumerated")
  expect_output(print(fitted), "Variance components")
  expect_draws(plot(saved, experiment = "root"))
  expect_draws(plot(fitted, "shrinkage", main = "Mine"))
})
