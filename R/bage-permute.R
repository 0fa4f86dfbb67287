# The pooled permutation test of one experiment.

#' P-values from the permutations of all null-like genes
#'
#' @param experiment A list from `fit_experiment()`.
#' @param cells A list from `cell_posterior()`, for the experiment's own genes in its own order.
#' @param f A numeric vector: their F statistics.
#' @param plan A list of the number of `permutations`, whether they are `enumerated`, and the number
#'   of `rounds` in which the genes are made null-like anew.
#' @param null_like A string, as for `bage_test()`.
#' @param report A function that is told the share of the work that is done.
#' @noRd
pooled_p_values <- function(experiment, cells, f, plan, null_like, report) {
  rank <- ncol(experiment$effects)
  scale <- score_scale(cells$post_var, rank)
  score <- scale$power * log1p(rank * f / scale$divisor)
  ranked <- order(score, na.last = NA)
  pooled <- cells$used & !is.na(f)
  if (!any(pooled)) {
    abort(
      "design", "No gene can be permuted.",
      "None has both a variance and the samples that the tested effect needs."
    )
  }

  seed <- sum(floor(stats::runif(2) * 2^26) * c(2^26, 1))
  # A permutation that gives a gene its own statistic back counts, whatever the rounding.
  count <- function(pool, scores, report) {
    core_bage_exceedances(
      pool, scores * (1 - 1e-10), plan$permutations, seed, report, thread_count()
    )
  }
  make_null <- if (null_like == "redraw") redrawn_effects else donated_effects
  draw_effects <- make_null(experiment$effects[pooled, , drop = FALSE], lapply(cells, `[`, pooled))
  effects <- array(NA_real_, dim(experiment$effects))
  exceedances <- 0
  for (round in seq_len(plan$rounds)) {
    effects[pooled, ] <- draw_effects()
    exceedances <- exceedances + count(
      null_genes(experiment, effects, cells, scale), score[ranked],
      function(share) report((round - 1 + share) / plan$rounds)
    )
  }
  own <- count(pure_effect(experiment$scheme), log(2), function(share) report(1)) + !plan$enumerated
  size <- sum(pooled) * plan$permutations * plan$rounds
  replace(score, ranked, (own + exceedances) / (own + size))
}

#' A pool of one gene that is all effect, and scores log(2) only where a permutation keeps it so
#'
#' Such permutations, like the exchange of two equal groups, repeat every statistic. An observed
#' statistic must count as often, or the least p-values would be too small.
#'
#' @param scheme A list from `permutation_scheme()`.
#' @noRd
pure_effect <- function(scheme) {
  weights <- exp(seq_len(ncol(scheme$basis)) / ncol(scheme$basis))
  residuals <- t(scheme$basis %*% weights) / sqrt(sum(weights^2))
  list(c(scheme, list(residuals = residuals, score = cbind(0, 0, 0, 1))))
}

#' What puts the F statistics of genes with different information on one scale
#'
#' A variance with this uncertainty is like an estimate on d degrees of freedom, whose logarithm has
#' been freed of its bias. Then `power * log1p(rank * F / divisor)` is nearly chi-squared whatever d
#' is (Bartlett's approximation). Among genes with one d, it orders them as F does.
#'
#' @param post_var A numeric vector: the posterior variances of the log variances.
#' @param rank A number: the degrees of freedom of the hypothesis.
#' @noRd
score_scale <- function(post_var, rank) {
  df <- pmax(equivalent_df(post_var), 1)
  list(power = df + rank / 2 - 1, divisor = df * exp(log_chisq_mean(df)))
}

#' The prior that the other cells give a variance, as an inverse gamma, updated by its estimate
#'
#' @param cells A list from `cell_posterior()`.
#' @return A list of the posterior's `df` and scale `s2`, as in limma's moderated t-test.
#' @noRd
conjugate_posterior <- function(cells) {
  prior_df <- equivalent_df(cells$prior_var)
  prior_s2 <- exp(cells$prior + log_chisq_mean(prior_df))
  own_df <- ifelse(cells$used | cells$outlier, pmin(cells$df, 1e15), 0)
  prior_df[cells$outlier] <- 0
  df <- prior_df + own_df
  list(df = df, s2 = prior_df / df * prior_s2 + ifelse(own_df > 0, own_df / df * cells$s2, 0))
}

#' Null effects for every gene: noise with a variance drawn from the gene's posterior
#'
#' @param effects A numeric matrix, genes by effects.
#' @param cells A list from `cell_posterior()`, for those genes.
#' @return A function without arguments that draws them.
#' @noRd
redrawn_effects <- function(effects, cells) {
  posterior <- conjugate_posterior(cells)
  function() {
    variance <- posterior$s2 * (posterior$df / stats::rchisq(nrow(effects), posterior$df))
    sqrt(variance) * stats::rnorm(length(effects))
  }
}

#' The paper's null effects: a gene with an ordinary p-value up to 0.1 takes the standardised
#' effects of a random gene that has a larger one
#'
#' @inheritParams redrawn_effects
#' @noRd
donated_effects <- function(effects, cells) {
  standardised <- effects / sqrt(cells$s2)
  p <- stats::pf(rowMeans(standardised^2), ncol(effects), cells$df, lower.tail = FALSE)
  donors <- which(p > 0.1)
  changed <- which(p <= 0.1)
  if (length(donors) == 0) {
    abort(
      "value", "No gene is null-like: every ordinary p-value is at most 0.1.",
      remedy = "Use `null_like = \"redraw\"`, which needs no such gene."
    )
  }
  function() {
    chosen <- donors[sample.int(length(donors), length(changed), replace = TRUE)]
    effects[changed, ] <- standardised[chosen, , drop = FALSE] * sqrt(cells$s2[changed])
    effects
  }
}

#' The null-like genes as the core takes them: a list for each pattern of missing values
#'
#' @param experiment A list from `fit_experiment()`.
#' @param effects A numeric matrix of null effects, with `NA` for genes that are not pooled.
#' @param cells A list from `cell_posterior()`.
#' @param scale A list from `score_scale()`.
#' @noRd
null_genes <- function(experiment, effects, cells, scale) {
  residual <- cells$s2 * cells$df
  total <- residual + rowSums(effects^2)
  # A permutation that leaves a share of `total` to the error has z = whole_z + log(share).
  whole_z <- cells$z + log(total / residual)
  zero_offset <- log(total) - log(scale$divisor) - cells$prior
  offset <- zero_offset - cells$gain * (whole_z - cells$prior)
  score <- cbind(offset, zero_offset, cells$gain, scale$power)

  sets <- lapply(experiment$patterns, function(pattern) {
    genes <- pattern$genes[!is.na(total[pattern$genes])]
    if (length(genes) == 0) return(NULL)
    samples <- pattern$samples
    values <- experiment$residuals[genes, samples, drop = FALSE] +
      tcrossprod(effects[genes, , drop = FALSE], pattern$basis)
    list(
      residuals = values / sqrt(total[genes]), basis = pattern$basis,
      block = experiment$scheme$block[samples], label = experiment$scheme$label[samples],
      score = score[genes, , drop = FALSE]
    )
  })
  sets[lengths(sets) > 0]
}
