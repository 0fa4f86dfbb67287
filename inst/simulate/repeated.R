# Repeated measures with a known truth, for the tests, benchmarks and vignettes.

#' A sample sheet of subjects in two arms, each seen at several times
#'
#' @param subjects,times Numbers.
visit_sheet <- function(subjects, times) {
  sheet <- expand.grid(time = factor(seq_len(times)), subject = factor(seq_len(subjects)))
  sheet$arm <- factor(c("a", "b"))[1 + as.integer(sheet$subject) %% 2]
  sheet
}

#' Null data in which a subject's samples are correlated
#'
#' @param subject A factor: each sample's subject.
#' @param correlation A numeric vector with one value for each gene.
#' @param sd A numeric vector of the genes' total standard deviations. The default is limma's
#'   model, with 6 prior degrees of freedom.
correlated_genes <- function(subject, correlation,
                             sd = sqrt(6 / stats::rchisq(length(correlation), 6))) {
  normal <- function(columns) matrix(stats::rnorm(length(correlation) * columns), ncol = columns)
  levels <- normal(nlevels(subject))[, as.integer(subject), drop = FALSE]
  y <- sd * (sqrt(correlation) * levels + sqrt(1 - correlation) * normal(length(subject)))
  rownames(y) <- paste0("g", seq_along(correlation))
  y
}

#' limma's analysis of repeated measures, at its best settings
#'
#' @param y Expression data that `limma::lmFit()` takes.
#' @param design A numeric matrix.
#' @param block A vector: each sample's subject.
#' @param correlation A number, or `NULL` to estimate it.
limma_repeated <- function(y, design, block, correlation = NULL) {
  if (is.null(correlation)) {
    correlation <- limma::duplicateCorrelation(y, design, block = block)$consensus.correlation
  }
  fit <- limma::lmFit(y, design, block = block, correlation = correlation)
  limma::eBayes(fit, trend = TRUE, robust = TRUE)
}

#' The values `y` of a real set of pairs, with each sample's `subject` and `condition`; or `NULL`
#'
#' @param name `"tb_counts"` or `"flu_vaccine"`.
#' @param outliers A flag: keep the subjects with a sample that the authors of `tb_counts` excluded?
paired_data <- function(name, outliers = FALSE) {
  y <- external_matrix(name)
  if (is.null(y)) return(NULL)
  subject <- sub("-.*", "", colnames(y))
  kept <- outliers | !subject %in% c("s01", "s04", "r02", "r06", "r18")
  list(
    y = y[, kept], subject = factor(subject[kept]),
    condition = factor(sub(".*-", "", colnames(y))[kept])
  )
}

#' A null split of real pairs, with normal effects added to a tenth of the genes
#'
#' The real condition stays in the design, and a made-up treatment is crossed with it. The effects'
#' standard deviation is four standard errors of the median gene.
#'
#' @param data A list from `paired_data()`.
#' @param layout `"pairs"`: one sample of each subject is treated. `"half"`: the same, but half of
#'   each arm's samples have lost their partner. `"whole"`: half of the subjects are treated.
#' @param subjects A number, divisible by 6.
#' @param counts A flag: do the values need voom?
paired_trial <- function(data, layout, subjects, counts) {
  drawn <- sample(levels(data$subject), subjects)
  samples <- which(data$subject %in% drawn)
  place <- match(data$subject[samples], drawn)
  second <- as.integer(data$condition[samples]) == 2
  treated <- if (layout == "whole") place %% 2 == 0 else xor(second, place %% 2 == 0)
  kept <- layout != "half" | place <= subjects / 3 | treated == (place > 2 * subjects / 3)
  design <- cbind(baseline = 1, treated, second)[kept, ]
  block <- place[kept]
  y <- data$y[, samples[kept]]
  if (counts) y <- voomed(y, design)

  values <- as.matrix(y)
  # limma's one correlation needs few genes: with these its standard error is under 0.02.
  pilot <- limma_repeated(y[sample(nrow(y), 500), ], design, block)
  error <- stats::median(pilot$sigma * pilot$stdev.unscaled[, "treated"])
  changed <- seq_len(nrow(values)) %in% sample(nrow(values), nrow(values) / 10)
  effects <- changed * stats::rnorm(nrow(values), sd = 4 * error)
  values <- values + outer(effects, design[, "treated"])
  if (counts) y$E <- values else y <- values
  list(y = y, design = design, block = block, changed = changed, correlation = pilot$correlation)
}
