test_that("zeros and rounding error are left out of the prior, even as most of the rows", {
  set.seed(1)
  data <- simulate_variances(paper_scenarios$C, 1000, 4)
  for (kind in c("auto", "either", "none")) {
    clean <- vash(data$sehat, 4, data$betahat, unimodal = kind)
    for (extra in list(0, c(0, 1e-16), rep(0, 5000), 1e-16 * sqrt(rchisq(2e5, 1)))) {
      messages <- capture_messages(
        result <- vash(c(data$sehat, extra), 4, c(data$betahat, extra + 1), unimodal = kind)
      )
      expect_length(messages, 1)
      expect_match(messages, paste(format(length(extra), big.mark = ","), "gene"))
      expect_equal(result$pvalue[1:1000], clean$pvalue, tolerance = 1e-10)
      expect_equal(logLik(result), logLik(clean))
      expect_true(all(is.finite(result$pvalue) & is.finite(result$sd.post) & result$sd.post > 0))
    }
  }
})

test_that("unfiltered pasilla is analysed as if its constant rows were not there", {
  y <- log2(needed(external_matrix("pasilla_counts")) + 1)
  treated <- startsWith(colnames(y), "treated")
  fit <- limma::lmFit(y, cbind(1, treated))
  constant <- apply(y, 1, function(row) var(row[treated]) + var(row[!treated]) == 0)
  expect_message(result <- vash(fit), format(sum(constant), big.mark = ","))
  expect_equal(result$p.value[!constant, ], vash(fit[!constant, ])$p.value)
  expect_true(all(is.finite(unlist(result@.Data[match(c("t", "lods", "F"), names(result))]))))
  expect_true(all(is.finite(quietly(vash(fit, trend = TRUE))$p.value)))
})

test_that("every testable protein of ubilength is tested", {
  fit <- needed(real_fit("ubilength"))
  result <- quietly(vash(fit))
  expect_identical(is.na(result$p.value), is.na(fit$coefficients))
  expect_false(any(is.nan(result$p.value)) || any(is.nan(result$F)) || any(is.nan(result$lods)))

  alone <- which(fit$df.residual == 0 & !is.na(fit$coefficients[, 2]))
  expect_gt(length(alone), 0)
  g <- result$fitted.g
  size <- abs(fit$coefficients[alone, 2] / fit$stdev.unscaled[alone, 2])
  from_prior <- vapply(
    size, function(x) sum(g$pi * 2 * pt(-x / sqrt(g$beta / g$alpha), 2 * g$alpha)), 0
  )
  expect_equal(result$p.value[alone, 2], from_prior, tolerance = 1e-6)
  expect_true(all(is.finite(quietly(vash(fit, trend = TRUE))$s2.post)))
})

test_that("missing and infinite values are NA in place, and affect no other gene", {
  set.seed(2)
  data <- simulate_variances(paper_scenarios$C, 1000, 4, changed = 0.2)
  odd <- c(NA, NaN, Inf, -Inf)
  clean <- vash(data$sehat, 4, data$betahat)
  result <- vash(c(odd, 1, data$sehat), c(rep(4, 4), NA, rep(4, 1000)), c(rep(1, 5), data$betahat))
  for (field in c("sd.post", "pvalue", "qvalue")) {
    expect_identical(result[[field]][1:5], rep(NA_real_, 5))
    expect_equal(result[[field]][-(1:5)], clean[[field]])
  }
  untested <- vash(data$sehat, 4, replace(data$betahat, 1:4, odd))
  expect_identical(untested$pvalue, replace(clean$pvalue, 1:4, NA))
  expect_identical(untested$sd.post, clean$sd.post)
})

test_that("one wild variance barely moves the others, and is not clipped", {
  set.seed(3)
  for (genes in c(20, 2000)) {
    for (scenario in paper_scenarios[c("A", "H")]) {
      sehat <- simulate_variances(scenario, genes, 4)$sehat
      for (wild in c(1e8, 1e20)) {
        result <- vash(c(wild, sehat), 4)
        expect_lt(relative_error(result$sd.post[-1], vash(sehat, 4)$sd.post), 1e-3)
        expect_equal(result$sd.post[1] / wild, 1, tolerance = 0.01)
      }
    }
  }
})

test_that("nearly tied replicates are shrunken like zeros, and are not called significant", {
  set.seed(6)
  sehat <- simulate_variances(paper_scenarios$A, 2000, 4)$sehat
  zero <- quietly(vash(c(0, sehat), 4))
  for (tiny in 10^-(3:12)) {
    expect_equal(quietly(vash(c(tiny, sehat), 4))$sd.post[1], zero$sd.post[1], tolerance = 0.05)
  }

  counts <- matrix(rpois(60000, rexp(10000, 1 / 3)), 10000)
  design <- cbind(1, rep(0:1, each = 3))
  fit <- limma::lmFit(limma::voom(counts[rowSums(counts) > 0, ], design), design)
  expect_message(result <- vash(fit), "nearly tied")
  expect_gt(min(p.adjust(result$p.value[, 2], "BH")), 0.05)
  expect_gt(min(p.adjust(quietly(vash(fit, trend = TRUE))$p.value[, 2], "BH")), 0.05)
  expect_lt(abs(logLik(result) - sum(fit_posterior(result)$log_density)), 0.01)
})

test_that("a real group of small variances keeps its own component", {
  set.seed(7)
  for (case in list(c(share = 0.3, df = 4), c(share = 0.02, df = 30))) {
    low <- runif(3000) < case[["share"]]
    sehat <- simulate_variances(paper_scenarios$A, 3000, case[["df"]])$sehat * ifelse(low, 0.01, 1)
    expect_equal(median(vash(sehat, case[["df"]])$sd.post[low]), 0.01, tolerance = 0.1)
  }
})

test_that("a huge stdev.unscaled changes nothing but the units", {
  set.seed(4)
  fit <- big <- grouped_fit()
  big$coefficients <- 1e150 * fit$coefficients
  big$stdev.unscaled <- 1e150 * fit$stdev.unscaled
  expect_equal(vash(big)$p.value, vash(fit)$p.value)
  expect_true(all(is.finite(vash(big)$lods)))
})

test_that("very few genes, equal variances and any df give a sensible answer", {
  set.seed(5)
  for (kind in c("auto", "variance", "precision", "none")) {
    for (df in c(0.3, 2.5, 1e9, Inf)) {
      for (sehat in list(2, c(1, 3), sqrt(rchisq(20, 3)), rep(2, 500))) {
        result <- vash(sehat, df, sehat, unimodal = kind)
        expect_true(all(is.finite(unlist(result$fitted.g))))
        expect_true(all(result$pvalue > 0 & result$pvalue <= 1 & result$qvalue <= 1))
        expect_true(all(result$sd.post > min(sehat) / 1.1 & result$sd.post < max(sehat) * 1.1))
        if (df > 1e6) {
          expect_equal(result$sd.post, sehat, tolerance = 1e-4)
          expect_equal(result$pvalue, rep(2 * pnorm(-1), length(sehat)), tolerance = 1e-4)
        }
      }
    }
  }
  # One gene cannot vouch for its own variance.
  expect_gt(vash(1, 4, 5)$pvalue, 2 * pt(-5, 8))
})

test_that("other shapes of vector are read as a plain one", {
  sehat <- c(a = 1, a = 2, 3, b = 9)
  expected <- vash(sehat, 4, 4:1)
  expect_named(expected$pvalue, names(sehat))
  expect_identical(rownames(expected$PosteriorPi), names(sehat))
  expect_identical(vash(cbind(sehat), 4L, cbind(4:1))$pvalue, expected$pvalue)
  expect_identical(vash(c(1L, 2L, 3L, 9L), 4, 4:1)$pvalue, unname(expected$pvalue))
  expect_identical(vash(data.frame(s = unname(sehat)), 4)$sd.post, unname(expected$sd.post))
  expect_identical(vash(df = 4, betahat = 4:1, sehat = sehat)$pvalue, expected$pvalue)
  expect_identical(as.data.frame(expected)$gene, names(sehat))
})

test_that("bad input gets an error that names the cause", {
  s <- c(a = 1, b = 2, c = 3)
  refused <- function(code, pattern) expect_error(code, pattern, class = "vash_error")
  refused(vash(s, 0), "degrees of freedom")
  refused(vash(limma::lmFit(matrix(1:6, 3), diag(2))), "replicates")
  refused(vash(limma::lmFit(matrix(sqrt(1:300), 300, 6), cbind(1, rep(0:1, 3)))), "copies")
  refused(vash(c(NA, Inf), 4), "no finite")
  refused(vash(numeric(), 4), "empty")
  refused(vash(c(0, 0), 4), "zero")
  refused(vash(s - 2.5, 4), "negative.*2.*\"a\"")
  refused(vash(s, -1), "`df`.*negative")
  refused(vash(s * 1e200, 4), "units")
  refused(vash(c("1", "2"), 4), "`sehat`.*numeric")
  refused(vash(factor(s), 4), "factor")
  refused(vash(cbind(s, s), 4), "`sehat`.*vector")
  refused(vash(s), "`df` is missing")
  refused(vash(), "limma fit")
  refused(vash(s, 1:2), "`df`.*length")
  refused(vash(s, 4, 1), "`betahat`.*length")
  refused(vash(s, 4, scale = 0), "`scale`")
  refused(vash(s, 4, trend = TRUE), "average expression")
  refused(vash(s, 4, unimodel = "none"), "Did you mean `unimodal`")
  refused(vash(s, 4, unimodal = "both"), "`unimodal`.*either")
  refused(vash(s, 4, singlecomp = NA), "TRUE or FALSE")
  refused(vash(s, 4, maxiter = 0), "maxiter")
  refused(vash(s, 4, fixg = TRUE), "needs a prior")
  refused(vash(s, 4, prior = 1:3), "`prior`")
  g <- igmix(c(0.5, 0.5), c(2, 5), c(3, 6))
  refused(vash(s, 4, g = g, singlecomp = TRUE), "conflicts with `g`")
  refused(vash(s, 4, g = g, priormode = 2), "another mode")
  expect_identical(quietly(vash(s, 4, g = g, priormode = 1))$sd.post, vash(s, 4, g = g)$sd.post)
  refused(vash(s, 4, unimodal = "none", priormode = 1), "`priormode`")
  refused(vash(s, 4, g = list(pi = 1)), "inverse gammas")
  refused(vash(s, 4, g = igmix(rep(1 / 5000, 5000), 1:5000, 1:5000)), "at most 500")
  refused(igmix(c(1, 1), 1:2, 1:2), "sum to 1")
  refused(igmix(1, Inf, 1), "alpha")
  refused(igmix(1, 1:2, 1), "same length")
  expect_identical(conditionCall(tryCatch(vash(s, -1), error = identity)), quote(vash()))
})
