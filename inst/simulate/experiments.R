# Several simulated experiments on the same genes, after Ji, Liu and Nettleton (2012).

#' True variances from the log-normal model, genes by experiments
#'
#' The defaults are those of the paper's simulations 5.1 and 5.3.
#'
#' @param genes,experiments Numbers.
#' @param mu A number: the mean log variance.
#' @param gene,experiment,residual Numbers: the variance components.
log_normal_variances <- function(genes, experiments, mu = -2, gene = 0.44, experiment = 0.2,
                                 residual = 0.05) {
  effects <- outer(
    stats::rnorm(genes, mu, sqrt(gene)), stats::rnorm(experiments, 0, sqrt(experiment)), `+`
  )
  exp(effects + stats::rnorm(genes * experiments, 0, sqrt(residual)))
}

#' True variances that follow limma's prior in each experiment, and are correlated across them
#'
#' This is the paper's appendix F. The experiments take its four priors in turn.
#'
#' @param genes,experiments Numbers.
#' @param shared A number: the part of each precision's shape that all experiments have in common.
inverse_gamma_variances <- function(genes, experiments, shared = 2) {
  prior_df <- rep_len(c(4.24, 5.11, 5, 4.59), experiments)
  prior_variance <- rep_len(c(0.16, 0.12, 0.06, 0.07), experiments)
  common <- stats::rgamma(genes, shared)
  own <- matrix(stats::rgamma(genes * experiments, rep(prior_df / 2 - shared, each = genes)), genes)
  rep(prior_df * prior_variance / 2, each = genes) / (common + own)
}

#' Sample variances
#'
#' @param variance A matrix of true variances.
#' @param df One number, a numeric vector with one for each column, or a matrix.
sample_variances <- function(variance, df) {
  if (!is.matrix(df)) df <- rep(rep_len(df, ncol(variance)), each = nrow(variance))
  variance * stats::rchisq(length(variance), df) / df
}

# The paper's table 5: an effect is delta * Beta(shape1, shape2) standard deviations.
paper_effects <- list(
  even = c(delta = 5, shape1 = 9, shape2 = 10),
  skewed = c(delta = 8, shape1 = 2, shape2 = 4)
)

#' Split the samples into two groups, and add an effect to the second for some genes
#'
#' @param y A matrix, genes by samples.
#' @param sd A numeric vector: the genes' standard deviations.
#' @param changed A number: the share of genes with an effect.
#' @param effects An element of `paper_effects`.
#' @return A list of `y`, `design`, and the logical vector `changed`.
add_treatment <- function(y, sd, changed, effects) {
  genes <- nrow(y)
  treated <- as.numeric(seq_len(ncol(y)) > ncol(y) / 2)
  changed <- seq_len(genes) %in% sample.int(genes, round(changed * genes))
  size <- effects[["delta"]] * stats::rbeta(genes, effects[["shape1"]], effects[["shape2"]])
  y <- y + outer(changed * size * sd, treated)
  dimnames(y) <- list(paste0("gene", seq_len(genes)), NULL)
  list(y = y, design = cbind(baseline = 1, treated = treated), changed = changed)
}

#' @param experiments A list of lists from `add_treatment()`.
#' @param variance A matrix of true variances, or `NULL` if they are not known.
#' @return A list of the lists `ys` and `designs`, and the matrices `changed` and `variance`.
as_study <- function(experiments, variance = NULL) {
  list(
    ys = lapply(experiments, `[[`, "y"), designs = lapply(experiments, `[[`, "design"),
    changed = do.call(cbind, lapply(experiments, `[[`, "changed")), variance = variance
  )
}

#' Two-group experiments with normal errors
#'
#' @param variance A matrix of true variances, genes by experiments.
#' @param samples A numeric vector: the samples of each experiment, or of all.
#' @inheritParams add_treatment
simulate_study <- function(variance, samples = 6, changed = 0.5, effects = paper_effects$even) {
  samples <- rep_len(samples, ncol(variance))
  as_study(lapply(seq_along(samples), function(i) {
    sd <- sqrt(variance[, i])
    add_treatment(matrix(stats::rnorm(length(sd) * samples[i], sd = sd), length(sd)), sd, changed,
                  effects)
  }), variance)
}

#' Two-group experiments whose errors are real: samples drawn from one class each
#'
#' @param y A matrix, genes by samples.
#' @param classes A list with a vector of column numbers for each experiment.
#' @param samples A number: how many each experiment draws.
#' @inheritParams add_treatment
resample_study <- function(y, classes, samples = 8, changed = 0.5, effects = paper_effects$skewed) {
  as_study(lapply(classes, function(class) {
    sd <- sqrt(rowSums((y[, class] - rowMeans(y[, class]))^2) / (length(class) - 1))
    add_treatment(y[, sample(class, samples)], sd, changed, effects)
  }))
}

#' limma's moderated test of each experiment
#'
#' @param study A list from `as_study()`.
#' @return A list of the matrices `s2.post`, `F` and `p.value`, as from `bage_test()`.
limma_by_experiment <- function(study) {
  fits <- Map(function(y, design) limma::eBayes(limma::lmFit(y, design)), study$ys, study$designs)
  gather <- function(f) do.call(cbind, lapply(fits, f))
  list(
    s2.post = gather(function(fit) fit$s2.post), F = gather(function(fit) fit$t[, 2]^2),
    p.value = gather(function(fit) fit$p.value[, 2])
  )
}

#' `bage_test()` on consecutive sets of a study's experiments
#'
#' @param study A list from `as_study()`.
#' @param size A number: the experiments in a set.
#' @param ... Arguments for `bage_test()`.
bage_by_set <- function(study, size = length(study$ys), ...) {
  sets <- split(seq_along(study$ys), (seq_along(study$ys) - 1) %/% size)
  tests <- lapply(sets, function(i) vash::bage_test(study$ys[i], study$designs[i], 2, ...))
  fields <- c(s2.post = "s2.post", F = "F", p.value = "p.value")
  lapply(fields, function(field) do.call(cbind, lapply(tests, `[[`, field)))
}

#' The measures of the paper's table 1, with one row per experiment
#'
#' `auc` is the area under the ROC curve up to a false positive rate of 0.05. Discoveries are the
#' genes with Storey's q <= 0.05, and `fdp` is the share of them that are false.
#'
#' @param result A list of the matrices `s2.post`, `F` and `p.value`.
#' @param study A list from `as_study()`.
study_measures <- function(result, study) {
  do.call(rbind, lapply(seq_along(study$ys), function(i) {
    changed <- study$changed[, i]
    error <- if (is.null(study$variance)) NA else result$s2.post[, i] - study$variance[, i]
    ranked <- changed[order(result$F[, i], decreasing = TRUE)]
    power <- (cumsum(ranked) / sum(changed))[!ranked]
    found <- utils::getFromNamespace("storey_qvalues", "vash")(result$p.value[, i]) <= 0.05
    c(
      bias = mean(error), mse = mean(error^2),
      auc = 0.05 * mean(power[seq_len(round(0.05 * length(power)))]),
      false = sum(found & !changed), true = sum(found & changed),
      fdp = sum(found & !changed) / max(sum(found), 1)
    )
  }))
}
