# The paper's formulas, written out with R's own distributions.
plain_posterior <- function(sehat, df, g) {
  df <- rep_len(df, length(sehat))
  log_joint <- vapply(seq_along(g$pi), function(k) {
    scale <- g$beta[k] / g$alpha[k]
    log(g$pi[k]) + stats::df(sehat^2 / scale, df, 2 * g$alpha[k], log = TRUE) - log(scale)
  }, sehat)
  largest <- apply(log_joint, 1, max)
  joint <- exp(log_joint - largest)
  posterior <- list(
    log_density = largest + log(rowSums(joint)), weight = joint / rowSums(joint),
    shape = outer(df / 2, g$alpha, "+"), rate = outer(df / 2 * sehat^2, g$beta, "+")
  )
  posterior$variance <- with(posterior, 1 / rowSums(weight * shape / rate))
  posterior
}

# P(X > x) for the null distribution of an estimate.
plain_tail <- function(posterior, x) {
  with(posterior, rowSums(weight * pt(-x / sqrt(rate / shape), 2 * shape)))
}

# The same for the F statistic with `q` coefficients.
plain_f_tail <- function(posterior, f, q) {
  with(posterior, {
    tails <- pbeta(rate / (rate + q * f * variance / 2), shape, q / 2)
    rowSums(weight * tails)
  })
}

fit_posterior <- function(fit) plain_posterior(unname(fit$sigma), fit$df.residual, fit$fitted.g)

limma_igmix <- function(moderated) {
  igmix(1, moderated$df.prior / 2, moderated$df.prior * moderated$s2.prior / 2)
}

two_humps <- function(genes, df, ...) {
  simulate_variances(calibration_scenarios$humps, genes, df, ...)
}

# Expression data in groups of three, with two kinds of variance and some changes.
grouped_data <- function(genes = 600, groups = 3) {
  sd <- sqrt(calibration_scenarios$humps$draw(genes))
  group <- gl(groups, 3, labels = letters[seq_len(groups)])
  effects <- matrix(rnorm(genes * groups, sd = 3) * (seq_len(genes) <= genes / 5), genes)
  y <- runif(genes, 4, 12) + effects[, group] + rnorm(genes * 3 * groups, sd = sd)
  dimnames(y) <- list(paste0("gene", seq_len(genes)), paste0("sample", seq_along(group)))
  list(y = y, group = group, design = model.matrix(~group))
}

grouped_fit <- function(...) with(grouped_data(...), limma::lmFit(y, design))
