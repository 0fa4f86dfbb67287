# Trials on real data with a known truth, for the tests, benchmarks, vignettes and the demo.
# A trial is a list of `y`, `design`, `changed` (a flag for each gene) and the
# `samples` that it took.

#' @param per_group A number of samples.
trial_design <- function(per_group) cbind(baseline = 1, treated = rep(0:1, each = per_group))

#' Samples of one condition, of which a random half is called treated
#'
#' @param y A numeric matrix.
#' @param per_group A number of samples.
null_split <- function(y, per_group) {
  samples <- sample(ncol(y), 2 * per_group)
  list(
    y = y[, samples], design = trial_design(per_group), changed = logical(nrow(y)),
    samples = samples
  )
}

#' A null split with normal effects added to a tenth of the genes
#'
#' Their standard deviation is four standard errors of the median gene.
#'
#' @param trial A list from `null_split()`, with log values in a matrix or an `EList`.
add_effects <- function(trial) {
  values <- as.matrix(trial$y)
  treated <- trial$design[, "treated"]
  typical <- stats::median(limma::lmFit(values, trial$design)$sigma, na.rm = TRUE)
  trial$changed <- seq_len(nrow(values)) %in% sample(nrow(values), nrow(values) / 10)
  effects <- trial$changed * stats::rnorm(nrow(values), sd = 4 * sqrt(2 / sum(treated)) * typical)
  values <- values + outer(effects, treated)
  if (is.matrix(trial$y)) trial$y <- values else trial$y$E <- values
  trial
}

#' Counts through voom
#'
#' @param counts A numeric matrix.
#' @param design A numeric matrix.
#' @param filter A flag: drop the genes with few reads?
voomed <- function(counts, design, filter = TRUE) {
  if (filter) counts <- counts[edgeR::filterByExpr(counts, design), ]
  fixed_span_voom(with_tmm(edgeR::DGEList(counts)), design)
}

#' A null split of counts
#'
#' @inheritParams voomed
#' @param per_group A number of samples.
count_split <- function(counts, per_group, filter = TRUE) {
  trial <- null_split(counts, per_group)
  trial$y <- voomed(trial$y, trial$design, filter)
  trial$changed <- logical(nrow(trial$y))
  trial
}

#' Samples of a spike-in table, each centred on the proteins that were not spiked
#'
#' @param table A matrix from `external_matrix()`.
#' @param samples A character vector of column names.
centred_runs <- function(table, samples) {
  y <- table[, samples]
  background <- y[table[, "spiked"] == 0 & stats::complete.cases(y), ]
  sweep(y, 2, apply(background - rowMeans(background), 2, stats::median))
}

#' Two doses of a spike-in, with the proteins that are seen twice in each
#'
#' @param table A matrix from `external_matrix()`.
#' @param runs A vector of the runs' numbers.
#' @param doses A character vector of two.
spike_in <- function(table, runs, doses = c("A", "B")) {
  samples <- paste0(rep(doses, each = length(runs)), "_", runs)
  y <- centred_runs(table, samples)
  design <- trial_design(length(runs))
  seen <- colSums(rowsum(t(1 * !is.na(y)), design[, "treated"]) >= 2) == 2
  list(
    y = y[seen, ], design = design, changed = table[seen, "spiked"] != 0, samples = samples,
    peptides = table[seen, "peptides"]
  )
}

#' Yeast's wild type against its Snf2 mutant
#'
#' A gene has changed if the replicates that were not drawn give it the same sign and a t above 3.
#'
#' @param counts A matrix from `external_matrix()`.
#' @param per_group A number of samples.
#' @param spare A number of wild-type samples to set aside, as `reference`.
#' @param filter A flag: drop the genes with few reads?
yeast_trial <- function(counts, per_group, spare = 0, filter = TRUE) {
  mutant <- startsWith(colnames(counts), "Snf2")
  wild <- sample(which(!mutant), per_group + spare)
  samples <- c(wild[seq_len(per_group)], sample(which(mutant), per_group))
  design <- trial_design(per_group)
  y <- voomed(counts[, samples], design, filter)
  rest <- -c(wild, samples)
  others <- edgeR::cpm(with_tmm(edgeR::DGEList(counts[, rest])), log = TRUE)
  truth <- limma::eBayes(limma::lmFit(others[rownames(y), ], cbind(1, mutant[rest])))$t[, 2]
  same_sign <- sign(truth) == sign(y$E %*% (2 * design[, "treated"] - 1))
  list(
    y = y, design = design, changed = c(abs(truth) > 3 & same_sign), samples = samples,
    reference = if (spare > 0) voomed(counts[, wild[-seq_len(per_group)]], matrix(1, spare))
  )
}

#' The true genes in a list that is cut at a true false share of 1%, 2%, up to 10%, on average
#'
#' @param score A numeric vector: the smaller, the surer.
#' @param changed A logical vector.
genes_found <- function(score, changed) {
  true <- cumsum(changed[order(score, na.last = NA)])
  false_share <- 1 - true / seq_along(true)
  mean(vapply(1:10 / 100, function(share) max(true[false_share <= share], 0), 0))
}

#' The B-cell patients of ALL without a known abnormality, and the T-cell patients
all_groups <- function() {
  loadNamespace("Biobase")
  all <- package_data("ALL", "ALL")$ALL
  y <- Biobase::exprs(all)
  b_cell <- startsWith(as.character(all$BT), "B")
  list(b_cell = y[, b_cell & all$mol.biol == "NEG"], t_cell = y[, !b_cell])
}

#' ALL's B cells against its T cells, with ten other B-cell patients as `reference`
#'
#' A gene has changed if the patients who were not drawn give it the same sign and a t above 3.
#'
#' @param patients A list from `all_groups()`.
#' @param per_group A number of samples.
b_against_t <- function(patients, per_group) {
  y <- cbind(patients$b_cell, patients$t_cell)
  t_cell <- seq_len(ncol(y)) > ncol(patients$b_cell)
  b <- sample(which(!t_cell), per_group + 10)
  drawn <- c(b[1:per_group], sample(which(t_cell), per_group))
  truth <- limma::eBayes(limma::lmFit(y[, -c(b, drawn)], cbind(1, t_cell[-c(b, drawn)])))$t[, 2]
  design <- trial_design(per_group)
  same_sign <- sign(truth) == sign(y[, drawn] %*% (2 * design[, "treated"] - 1))
  list(
    y = y[, drawn], design = design, changed = c(abs(truth) > 3 & same_sign), samples = drawn,
    reference = y[, b[-(1:per_group)]]
  )
}

#' The true genes that limma finds, with and without a reference, and those that vash() finds
#'
#' @param trial A list, as above.
#' @param reference A numeric matrix: other samples, of one condition.
compare_reference <- function(trial, reference) {
  fit <- limma::lmFit(trial$y, trial$design)
  earlier <- limma::lmFit(reference)
  fits <- list(
    limma = limma::eBayes(fit, trend = TRUE, robust = TRUE), vash = vash::vash(fit, trend = TRUE),
    limma_reference = limma_with_reference(fit, earlier),
    vash_reference = vash::vash(fit, trend = TRUE, reference = earlier)
  )
  vapply(fits, function(moderated) {
    p <- moderated$p.value[, 2]
    listed <- stats::p.adjust(p, "BH") <= 0.05
    c(
      found = genes_found(p, trial$changed), true = sum(listed & trial$changed),
      false = sum(listed & !trial$changed), null_rate = mean(p[!trial$changed] < 0.01)
    )
  }, numeric(4))
}

#' limma at its best with an earlier experiment, whose log variances are the covariate of its trend
#'
#' limma matches nothing by name, and no gene may lack the covariate. So the genes are matched here,
#' and an absent one gets the median.
#'
#' @param fit,earlier Fits from `limma::lmFit()`, with row names.
limma_with_reference <- function(fit, earlier) {
  earlier <- limma::eBayes(earlier[is.finite(earlier$Amean), ], trend = TRUE)
  level <- log(earlier$s2.post)[match(rownames(fit), rownames(earlier))]
  level[is.na(level)] <- stats::median(level, na.rm = TRUE)
  limma::eBayes(fit, trend = level, robust = TRUE)
}

#' Counts of eight yeast replicates, thinned to a tenth in the first four and further in the others
#'
#' @param counts A matrix from `external_matrix()`.
#' @param ratio A number: how many times fewer reads the last four have.
#' @param second A string: the strain of those.
shallow_split <- function(counts, ratio, second = "WT") {
  wild <- sample(which(startsWith(colnames(counts), "WT")), 4)
  y <- counts[, c(wild, sample(setdiff(which(startsWith(colnames(counts), second)), wild), 4))]
  y[] <- stats::rbinom(length(y), y, rep(c(0.1, 0.1 / ratio), each = 4 * nrow(y)))
  y
}
