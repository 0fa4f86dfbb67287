test_that("F is equation 11 for any design and contrast", {
  withr::local_seed(1)
  ys <- null_matrices(60, 12)
  design <- model.matrix(~ gl(2, 6) * gl(2, 3, 12) + rnorm(12))
  for (contrast in list(diag(5)[, 5], c(0, 1, -0.5, 0, 2), cbind(c(0, 1, -1, 0, 0), 1:5))) {
    result <- bage_test(ys, design, contrast = contrast, permute = FALSE)
    estimate <- t(qr.solve(design, t(ys[[2]]))) %*% contrast
    middle <- solve(t(contrast) %*% solve(crossprod(design)) %*% contrast)
    squares <- rowSums(estimate %*% middle * estimate) / NCOL(contrast)
    expect_equal(result$F[, 2], squares / result$s2.post[, 2])
    expect_equal(unname(result$fits[[2]]$coefficients), unname(estimate))
    expect_null(result$p.value)
  }
  expect_equal(result$s2.post, bage(lapply(ys, limma::lmFit, design))$s2.post)
})

test_that("enumerated p-values are those of a slow permutation test", {
  withr::local_seed(1)
  signs <- as.matrix(expand.grid(rep(list(c(1, -1)), 4)))
  orders <- function(n) lapply(asplit(all_orders(n), 1), function(at) function(y) y[, at])
  swaps <- function(sign) function(y) y[, c(1:4 + 4 * (sign < 0), 1:4 + 4 * (sign > 0))]
  cases <- list(
    list(design = two_group_design(2, 3), coef = 2, moves = orders(5), count = 10, own = 1),
    list(design = two_group_design(3), coef = 2, moves = orders(6), count = 20, own = 2),
    list(design = model.matrix(~ gl(3, 2)), coef = 2:3, moves = orders(6), count = 90, own = 6),
    list(design = cbind(1, c(1, 2, 4, 8)), coef = 2, moves = orders(4), count = 24, own = 1),
    list(
      design = matrix(c(1, -1, 1, 1)), coef = 1, count = 16, own = 2,
      moves = lapply(asplit(signs, 1), function(sign) function(y) sweep(y, 2, sign, `*`))
    ),
    list(
      design = model.matrix(~ gl(4, 1, 8) + gl(2, 4)), coef = 5, count = 16, own = 2,
      moves = lapply(asplit(signs, 1), swaps)
    )
  )
  for (case in cases) {
    ys <- simulate_study(log_normal_variances(60, 3, residual = 0.5), nrow(case$design), 0)$ys
    # Genes that are null-like already are left as they are by the paper's step.
    own <- mean_squares(ys[[1]], case$design, case$coef)
    p <- pf(own$hypothesis / own$error, length(case$coef), own$df, lower.tail = FALSE)
    ys <- lapply(ys, function(y) y[p > 0.1, ])
    result <- bage_test(ys, case$design, case$coef, null_like = "paper")
    f <- function(y) slow_f(y, case$design, case$coef, result)
    expect_equal(result$F[, 1], f(ys[[1]]))

    null <- unlist(lapply(case$moves, function(move) f(move(ys[[1]]))))
    size <- nrow(ys[[1]]) * case$count
    above <- vapply(result$F[, 1], function(value) mean(null >= value * (1 - 1e-9)), 0) * size
    expect_equal(result$p.value[, 1], (case$own + above) / (case$own + size), tolerance = 1e-12)
    expect_equal(result$tests$permutations[1], case$count)
    expect_true(all(result$tests$enumerated))
  }
})

test_that("random permutations agree with all of them", {
  ys <- seeded(null_matrices(300, 14))
  for (design in list(two_group_design(6, 8), NULL)) {
    all <- seeded(bage_test(ys, design, permutations = 20000))
    some <- seeded(bage_test(ys, design, permutations = 2000))
    expect_identical(c(all$tests$enumerated[1], some$tests$enumerated[1]), c(TRUE, FALSE))
    expect_lt(max(abs(some$p.value - all$p.value)), 0.01)
  }
})

test_that("null p-values are uniform for every kind of design", {
  withr::local_seed(1)
  batch <- gl(2, 4)
  cases <- list(
    list(two_group_design(3), 2), list(two_group_design(2), 2), list(two_group_design(8, 5), 2),
    list(model.matrix(~ gl(3, 3)), 2:3), list(model.matrix(~ gl(3, 3)), 3), list(matrix(1, 4), 1),
    list(model.matrix(~ gl(4, 2) + gl(2, 1, 8)), 5), list(model.matrix(~ batch + gl(2, 2, 8)), 3)
  )
  for (case in cases) {
    design <- case[[1]]
    free <- design[, -case[[2]], drop = FALSE]
    ys <- lapply(null_matrices(4000, nrow(design), 3), function(y) {
      y + tcrossprod(matrix(rnorm(4000 * ncol(free), sd = 5), 4000), free)
    })
    expect_uniform(bage_test(ys, design, case[[2]], permutations = 100)$p.value)
  }
})

test_that("null p-values stay uniform beside many large effects, and with heavy tails", {
  withr::local_seed(1)
  large <- c(delta = 30, shape1 = 2, shape2 = 4)
  for (changed in c(0.05, 0.8)) {
    study <- simulate_study(log_normal_variances(5000, 6), changed = changed, effects = large)
    expect_uniform(bage_test(study$ys, study$designs)$p.value[!study$changed])
  }
  sd <- sqrt(log_normal_variances(5000, 4))
  ys <- lapply(1:4, function(i) sd[, i] * matrix(rt(30000, 3), 5000))
  expect_uniform(quietly(bage_test(ys, two_group_design(3)))$p.value)
})

test_that("the paper's step takes real effects out of the null", {
  large <- c(delta = 30, shape1 = 9, shape2 = 10)
  study <- seeded(simulate_study(log_normal_variances(4000, 5), effects = large))
  p <- seeded(bage_test(study$ys, study$designs, null_like = "paper"))$p.value
  expect_gt(mean(p[!study$changed] <= 0.05), 0.04)
  expect_gt(mean(p[study$changed] <= 0.001), 0.99)
})

test_that("genes with less information get honest p-values too", {
  withr::local_seed(1)
  ys <- null_matrices(8000, 8, 6)
  ys[-1] <- lapply(ys[-1], function(y) y[8000:3001, ])
  ys[[1]][1:5000, ][runif(40000) < 0.2] <- NA
  p <- bage_test(ys, two_group_design(4))$p.value[, 1]
  expect_uniform(p[1:3000])
  expect_uniform(p[3001:5000])
  expect_uniform(p[5001:8000])
})

test_that("simulation 5.1 keeps the false discovery rate and finds more than limma", {
  withr::local_seed(1)
  runs <- replicate(8, simplify = FALSE, {
    study <- simulate_study(log_normal_variances(1000, 10))
    lapply(list(bage_by_set(study), limma_by_experiment(study)), study_measures, study)
  })
  ours <- do.call(rbind, lapply(runs, `[[`, 1))
  limma <- do.call(rbind, lapply(runs, `[[`, 2))
  expect_lt(mean(ours[, "fdp"]), 0.05 + 3 * sd(ours[, "fdp"]) / sqrt(80))
  expect_gt(sum(ours[, "true"]) / sum(limma[, "true"]), 1.05)
})

test_that("the p-values follow the seed, for any threads, in a fork and in any units", {
  ys <- seeded(null_matrices(1500, 14))
  ys[[1]][1:300, 2] <- NA
  run <- function(ys, seed = 1) seeded(bage_test(ys, two_group_design(7), 2, 600), seed)$p.value
  p <- with_threads(1, run(ys))
  expect_identical(with_threads(4, run(ys)), p)
  expect_false(identical(run(ys, 2), p))
  expect_equal(with_portable_kernels(run(ys)), p, tolerance = 1e-5)
  for (unit in c(1e-100, 1e100)) expect_equal(run(lapply(ys, `*`, unit)), p, tolerance = 1e-5)
  skip_on_os("windows")
  expect_identical(parallel::mclapply(1:2, function(i) run(ys), mc.cores = 2)[[2]], p)
})

test_that("p-values are never 0, even when every gene has changed", {
  ys <- lapply(seeded(null_matrices(200, 6)), function(y) y + rep(c(0, 1000), each = 600))
  expect_equal(range(seeded(bage_test(ys, two_group_design(3)))$p.value), rep(2 / 4002, 2))
  expect_error(bage_test(ys, two_group_design(3), null_like = "paper"), "p-value above 0.1")
})

test_that("the ways to state one hypothesis agree", {
  ys <- seeded(null_matrices(200, 9))
  group <- gl(3, 3, labels = c("a", "b", "c"))
  means <- model.matrix(~ 0 + group)
  run <- function(...) seeded(bage_test(ys, ..., permutations = 2000))
  all_pairs <- limma::makeContrasts(
    groupb - groupa, groupc - groupa, groupc - groupb, levels = means
  )
  expect_equal(run(means, contrast = all_pairs[3:1, ])$F, run(model.matrix(~group), 2:3)$F)
  expect_identical(run(means, all_pairs)$tests$df1, c(2, 2))
  one <- run(model.matrix(~group), "groupb")
  expect_equal(run(means, c(-1, 1, 0))$F, one$F)
  expect_equal(run(~ 0 + group, contrast = "groupb - groupa")$F, one$F)
  expect_equal(run(list(means, model.matrix(~group)), list(all_pairs[, 1], 2))$tests, one$tests)
  expect_equal(run(cbind(model.matrix(~group), again = 1), 2)$F, one$F)

  differences <- lapply(ys, function(y) (y[, 5:8] - y[, 1:4]) / sqrt(2))
  paired <- bage_test(lapply(ys, function(y) y[, 1:8]), model.matrix(~ gl(4, 1, 8) + gl(2, 4)), 5)
  expect_equal(paired$F, bage_test(differences)$F)
})

test_that("every testable gene is tested, and the others are NA in place", {
  ys <- seeded(null_matrices(200, 6))
  ys[[1]][1, 1:3] <- NA
  ys[[1]][2, ] <- NA
  ys[[1]][3, -c(1, 4)] <- NA
  ys[[1]][4, 2] <- -Inf
  ys[[1]][5, ] <- 7.1
  ys[[1]][6, ] <- rep(c(1.1, 9.1), each = 3)
  ys[[2]] <- as.data.frame(ys[[2]][200:11, ])
  expect_message(result <- bage_test(ys, two_group_design(3)), "2 genes")
  for (field in c("F", "p.value", "qvalue")) {
    expect_identical(unname(which(is.na(result[[field]]))), c(1:2, 201:210))
    expect_false(any(is.nan(result[[field]])))
  }
  expect_identical(unname(result$df[1:4, 1]), c(2, 0, 0, 3))
  expect_true(all(is.finite(result$s2.post)))
  expect_identical(result$p.value[5, 1], 1)
  expect_lt(result$p.value[6, 1], 0.002)
  squares <- mean_squares(ys[[1]][4, -2, drop = FALSE], two_group_design(2, 3), 2)
  expect_equal(result$F[4, 1], unname(squares$hypothesis) / result$s2.post[4, 1])
  for (genes in 1:2) {
    few <- lapply(ys, function(y) y[paste0("gene", 20 + 1:genes), , drop = FALSE])
    expect_gt(min(bage_test(few, two_group_design(3))$p.value), 0.04)
  }
})

test_that("designs that cannot be permuted are refused by name", {
  ys <- seeded(null_matrices(30, 12))
  refused <- function(cause, ...) {
    expect_error(bage_test(ys, ...), paste0("validly.*", cause), class = "vash_error_design")
  }
  age <- c(31, 45, 52, 28, 60, 39, 31, 47, 55, 62, 36, 41)
  refused("covariate \"age\"", cbind(two_group_design(6), age), 2)
  refused("interaction", model.matrix(~ gl(2, 6) * gl(2, 3, 12)), 4)
  refused("averages of groups", model.matrix(~ 0 + gl(3, 4)), contrast = c(1, -0.5, -0.5))
  ys[[2]] <- limma::voom(round(100 * exp(ys[[2]])))
  refused("unequal precision", two_group_design(6))
})

test_that("bad input gets an error that names the cause", {
  ys <- seeded(null_matrices(30, 6))
  design <- two_group_design(3)
  expect_error(bage_test(ys[1], design), "vash\\(\\)")
  expect_error(bage_test(ys[[1]], design), "vash\\(\\)")
  expect_error(bage_test(lapply(ys, limma::lmFit), design), "not a fit")
  expect_error(bage_test(list(ys[[1]], b = ys[[2]][, -1]), design), "\"b\".*row for each sample")
  expect_error(bage_test(list(ys[[1]], ys[[2]][c(1, 1:5), ]), design), "repeated")
  expect_error(bage_test(list(ys[[1]], letters), design), "numeric matrix")
  expect_error(bage_test(ys, list(design)), "one element for each experiment")
  expect_error(bage_test(ys, rep(0:1, each = 3)), "grouping")
  expect_error(bage_test(list(ys[[1]], ys[[2]] / 0), design), "no finite value")
  expect_error(bage_test(ys, design, "dose"), "\"treated\"")
  expect_error(bage_test(ys, model.matrix(~ 0 + gl(2, 3))), "`coef` is missing")
  expect_error(bage_test(ys, cbind(design, design[, 2]), 2), "confounded")
  expect_error(bage_test(ys, diag(6), 1), class = "vash_error_no_replicates")
  expect_error(bage_test(ys, design, contrast = c(0, 0)), "all zero")
  expect_error(bage_test(ys, design, contrast = 1:3), "row for each column")
  expect_error(bage_test(ys, design, 2, contrast = 0:1), "not both")
  for (bad in list(0, 2.5, NA, 1e10)) expect_error(bage_test(ys, design, 2, bad), "`permutations`")
  expect_error(bage_test(ys, design, permutaions = 9), "Did you mean `permutations`")
})

test_that("a long test shows its progress, and stops when interrupted", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("callr")
  process <- callr::r_bg(function(ys, design) {
    tryCatch(vash::bage_test(ys, design, 2, 1e9), interrupt = function(condition) "stopped")
  }, list(seeded(null_matrices(2000, 40)), two_group_design(20)))
  withr::defer(process$kill())
  shown <- ""
  deadline <- Sys.time() + 60
  while (!grepl("%", shown) && process$is_alive() && Sys.time() < deadline) {
    process$poll_io(500)
    shown <- paste0(shown, process$read_error())
  }
  expect_match(shown, "Permuting")
  process$interrupt()
  process$wait(30000)
  expect_identical(process$get_result(), "stopped")
})

test_that("fits give an F-test, bad values are named, and names must match in full", {
  set.seed(31)
  design <- model.matrix(~ gl(3, 3))
  sd <- exp(rnorm(1000, sd = 0.4))
  ys <- lapply(c(a = 1, b = 2, c = 3), function(level) matrix(rnorm(9000, sd = level * sd), 1000))
  from_fits <- bage_table(bage(lapply(ys, limma::lmFit, design)), 1, 2:3)
  expect_equal(from_fits$F, bage_table(bage_test(ys, design, 2:3, permute = FALSE), 1)$F)

  expect_error(bage_test(ys, list(b = design, A = design, c = design), 2), "\"a\".*\"A\"")
  partly_named <- bage_test(list(a = ys$a, ys$b), list(a = design, design), 2, permute = FALSE)
  expect_identical(colnames(partly_named$F), c("a", "2"))
  expect_error(bage(cbind(a = sd, b = sd), c(b = 2, A = 3)), "\"a\".*\"A\"")
  expect_warning(
    bage_test(ys, design, contrast = cbind(c(x = 0, y = 1, z = 0)), permute = FALSE),
    class = "vash_warning_names"
  ) |> suppressWarnings()

  ys$a[7, 1] <- 60 * sd[7]
  expect_message(bage_test(ys, design, 2, permutations = 10), "position 7")
})
