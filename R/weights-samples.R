# Sample weights: a term of the log variance for each sample, or for each group of samples.

# The terms are shrunk towards equality as if by this many genes that show no difference. That is
# limma's default. It settles what the residuals cannot, such as which of two replicates is worse.
prior_genes <- 10

#' The samples that share a weight, as a factor; or `NULL` for no sample weights
#'
#' @param sample_weights,design The arguments of `vash.matrix()`.
#' @param experiment A list from `with_sample_sheet()`.
#' @noRd
variance_groups <- function(sample_weights, experiment, design) {
  samples <- ncol(experiment$values)
  if (is.null(sample_weights) || isFALSE(sample_weights)) return(NULL)
  if (isTRUE(sample_weights)) return(factor(seq_len(samples)))
  groups <- sample_weights
  if (is.character(groups) && length(groups) == 1) {
    where <- if (inherits(design, "formula")) environment(design) else globalenv()
    groups <- stats::as.formula(call("~", as.name(groups)), where)
  }
  groups <- if (inherits(groups, "formula")) {
    interaction(formula_frame(groups, experiment, "sample_weights"))
  } else if (is.atomic(groups)) {
    in_sample_order(groups, experiment, "sample_weights")
  }
  if (length(groups) != samples || is.numeric(groups)) {
    abort(
      "type", "`sample_weights` must be TRUE, a factor with a value for each sample, or its name.",
      sprintf("It is %s.", describe(sample_weights)), "Weights that are known go in `weights`."
    )
  }
  refuse_values(is.na(groups), "sample_weights", "missing", colnames(experiment$values))
  factor(groups)
}

#' The REML log-likelihood of a block, and then each sample's `observed` and `expected` residuals
#'
#' @param block A list from `read_block()`.
#' @param design A numeric matrix with independent columns.
#' @param weights A numeric vector: one for each sample, or one for all.
#' @noRd
sample_scores <- function(block, design, weights) {
  core_sample_scores(block, design, rep_len(weights, nrow(design)), thread_count())
}

#' Each sample's weight, by penalised REML, with a geometric mean of 1
#'
#' Each step costs a pass over the data. So it starts as Fisher scoring, with the information that
#' complete genes would give, and the BFGS update then corrects that for these genes.
#'
#' @param experiment A list from `with_blocks()`, with voom's curve if it holds counts.
#' @param design A numeric matrix with independent columns.
#' @param groups A factor.
#' @param start A numeric vector of weights, or `NULL`.
#' @noRd
estimate_sample_weights <- function(experiment, design, groups, start = NULL) {
  samples <- seq_along(groups)
  evaluate <- function(terms) {
    log_variances <- terms[groups] - mean(terms[groups])
    weights <- exp(-log_variances)
    parts <- over_blocks(experiment, "Weighting the samples", sample_scores, design, weights)
    sums <- Reduce(`+`, parts)
    expected <- sums[1 + length(samples) + samples]
    score <- (sums[1 + samples] - expected + prior_genes * (weights - mean(weights))) / 2
    list(
      terms = terms, weights = weights, expected = expected, score = c(rowsum(score, groups)),
      value = sums[1] - prior_genes * sum(weights) / 2
    )
  }
  terms <- if (is.null(start)) numeric(nlevels(groups)) else c(tapply(-log(start), groups, mean))
  now <- evaluate(unname(terms))
  if (sum(now$expected) == 0) {
    abort(
      "no_replicates", "Sample weights need genes with at least two residual degrees of freedom.",
      remedy = "Leave out `sample_weights`."
    )
  }
  weights <- now$weights * known_sample_weights(experiment)
  information <- sample_information(design, weights, now$expected)
  covariance <- chol2inv(chol(rowsum(t(rowsum(information, groups)), groups)))
  # It usually takes under six steps.
  for (iteration in 1:50) {
    step <- c(covariance %*% now$score)
    # Weights within 0.5% give the same tests. No step changes one by more than a factor of 7.
    if (max(abs(step)) < 0.005) return(exp(-scale((now$terms + step)[groups], scale = FALSE))[, 1])
    step <- step * min(1, 2 / max(abs(step)))
    trial <- evaluate(now$terms + step)
    covariance <- bfgs_update(covariance, step, now$score - trial$score)
    if (trial$value > now$value) now <- trial else covariance <- covariance / 2
  }
  warn(
    "convergence", "The sample weights did not converge.",
    remedy = "Look at plot(fit, \"samples\"), and leave out any sample that is far from the rest."
  )
  now$weights
}

#' The information about the samples' log variances, with that of their prior
#'
#' @param design A numeric matrix.
#' @param weights,expected Numeric vectors: each sample's weight, and its sum over the genes of one
#'   less its leverage.
#' @noRd
sample_information <- function(design, weights, expected) {
  decomposition <- qr(design * sqrt(weights))
  basis <- qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE]
  residual <- diag(nrow(design)) - tcrossprod(basis)
  share <- diag(residual)
  genes <- expected / pmax(share, 1e-8)
  per_gene <- residual^2 - tcrossprod(share) / sum(share)
  (per_gene * tcrossprod(sqrt(pmax(genes, 0))) + diag(prior_genes, length(share))) / 2
}

#' An inverse Hessian, given that a `step` lowered the gradient by `change`, both numeric vectors
#' @noRd
bfgs_update <- function(inverse, step, change) {
  curvature <- sum(step * change)
  if (!(curvature > 0)) return(inverse)
  moved <- c(inverse %*% change)
  inverse + (1 + sum(change * moved) / curvature) * tcrossprod(step) / curvature -
    (tcrossprod(moved, step) + tcrossprod(step, moved)) / curvature
}
