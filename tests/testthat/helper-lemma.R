# A slow and plain version of the two-groups model, to check lemma() against.

# One gene's density in each component, and the first two moments of its effect in each.
# `posterior` has the weight, shape and rate of the variance, or its `known` value.
slow_components <- function(d, covariance, posterior, at, pattern = diag(1), scaled = FALSE) {
  if (is.null(posterior$known)) {
    s2 <- exp(seq(-12, 25, by = 0.04)) * posterior$rate[1] / posterior$shape[1]
    weight <- 0.04 / s2 * colSums(posterior$weight * matrix(
      dgamma(rep(1 / s2, each = length(posterior$shape)), posterior$shape, posterior$rate),
      ncol = length(s2)
    ))
  } else {
    s2 <- posterior$known
    weight <- 1
  }
  root <- t(chol(pattern))
  axes <- eigen(solve(root, t(solve(root, covariance))), symmetric = TRUE)
  back <- root %*% axes$vectors
  lapply(c(0, 1, -1), function(side) {
    r <- drop(solve(back, d - at$tau - side * at$psi))
    spread <- abs(side) * at$sigma2_psi * if (scaled) s2 else 1
    total <- outer(s2, axes$values) + spread
    w <- weight * exp(-0.5 * drop(rowSums(log(2 * pi * total)) + (1 / total) %*% r^2)) /
      abs(det(back))
    means <- t(back %*% (t(spread / total) * r) + side * at$psi)
    within <- back %*% (colSums(w * spread * (1 - spread / total)) * t(back))
    second <- crossprod(means, w * means) + within
    list(density = sum(w), first = colSums(w * means), second = second)
  })
}

# The parameters of a result, with tau and psi as vectors.
lemma_point <- function(estimates) {
  split(unname(estimates), sub("[.].*", "", names(estimates)))
}

# One gene's lfdr, log density, log likelihood ratio, statistic and effects.
slow_gene <- function(d, covariance, posterior, at, ...) {
  parts <- slow_components(d, covariance, posterior, at, ...)
  p <- c(1 - at$p1 - at$p2, at$p1, at$p2)
  changed <- function(name) p[2] * parts[[2]][[name]] + p[3] * parts[[3]][[name]]
  density <- p[1] * parts[[1]]$density + changed("density")
  mean <- changed("first") / changed("density")
  variance <- changed("second") / changed("density") - tcrossprod(mean)
  form <- sum(mean * solve(variance, mean)) / length(d)
  c(
    lfdr = p[1] * parts[[1]]$density / density, log_density = log(density),
    log.lr = log(changed("density") / (1 - p[1]) / parts[[1]]$density),
    statistic = if (length(d) == 1) sign(mean) * sqrt(form) else form,
    effect = changed("first") / density
  )
}

# The same for all genes of a result. `covariance(i)` gives that of gene i.
slow_genes <- function(result, covariance = function(i) matrix(result$data$unscaled[i]^2),
                       genes = seq_len(nrow(result$result)), estimates = result$estimates) {
  d <- as.matrix(result$result[startsWith(names(result$result), "difference")])
  g <- result$fitted.g
  t(sapply(genes, function(i) {
    df <- result$data$df[i]
    s2 <- if (df > 0) result$data$s2[i] else 0
    posterior <- list(known = result$result$variance[i])
    if (!is.null(g) && result$variance == "integrate") {
      likelihood <- if (df > 0) df(s2 * g$alpha / g$beta, df, 2 * g$alpha) * g$alpha / g$beta else 1
      posterior <- list(
        weight = prop.table(g$pi * likelihood), shape = g$alpha + df / 2,
        rate = g$beta + df * s2 / 2
      )
    }
    slow_gene(
      unname(d[i, ]), covariance(i), posterior, lemma_point(estimates), result$data$pattern,
      result$model == "RG"
    )
  }))
}

# The log-likelihood of one contrast as a function of tau, psi, sigma2_psi, p1 and p2.
slow_log_likelihood <- function(result) {
  s2 <- matrix(result$result$variance)
  weight <- 1
  if (!is.null(result$fitted.g) && result$variance == "integrate") {
    shape <- result$fitted.g$alpha + result$data$df[1] / 2
    precision <- exp(seq(-8, 2.5, by = 0.25))
    weight <- 0.25 * precision * dgamma(precision, shape, shape)
    s2 <- outer(result$result$variance, 1 / precision)
  }
  function(x) {
    density <- function(side) {
      spread <- abs(side) * x[3] * if (result$model == "RG") s2 else 1
      sd <- sqrt(s2 * result$data$unscaled[, 1]^2 + spread)
      matrix(dnorm(result$result$difference, x[1] + side * x[2], sd), nrow(s2)) %*% weight
    }
    p2 <- c(x, 0)[5]
    sum(log((1 - x[4] - p2) * density(0) + x[4] * density(1) + if (p2 > 0) p2 * density(-1) else 0))
  }
}

expect_finite_results <- function(result, genes = TRUE) {
  table <- result$result[genes, names(result$result) != "gene"]
  testthat::expect_true(all(is.finite(as.matrix(table))))
  testthat::expect_false(any(is.nan(c(result$estimates, result$se))))
}
