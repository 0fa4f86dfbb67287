# vash(), ash() and lemma() beside limma, on real data with a known truth. The trials are defined in
# inst/simulate/trials.R. It takes about ten minutes.
# Usage: Rscript inst/bench/real-trials.R [null|changes|reference ...]
source(system.file("bench", "common.R", package = "vash"))
options(vash.threads = 1, width = 130)
parts <- commandArgs(trailingOnly = TRUE)
if (length(parts) == 0) parts <- c("null", "changes", "reference")

leukaemia <- all_groups()
golub <- golub_leukaemia()
golub <- golub$y[, golub$design[, "other"] == 0]
yeast <- external_matrix("yeast_counts")
wild_type <- yeast[, startsWith(as.character(colnames(yeast)), "WT")]
pickrell <- external_matrix("pickrell_counts")
spikes <- sapply(
  c("tmt", "lfq", "dia", "cptac"), \(x) external_matrix(paste0("spike_", x)), simplify = FALSE
)
has_files <- !is.null(yeast)

quiet <- function(code) suppressWarnings(suppressMessages(code))

#' One row for each draw, on two cores. Each draw has its own seed.
#'
#' @param draws A number.
#' @param run A function of the draw's number that gives a named numeric vector.
over_draws <- function(draws, run) {
  rows <- parallel::mclapply(seq_len(draws), function(draw) {
    set.seed(draw)
    quiet(run(draw))
  }, mc.cores = if (.Platform$OS.type == "unix") 2 else 1)
  stopifnot(vapply(rows, is.numeric, NA))
  do.call(rbind, rows)
}

#' Each method's `score` (smaller is surer), its `discoveries`, and whether it `warned`
#'
#' @param trial A list, as in inst/simulate/trials.R.
analyse <- function(trial) {
  fit <- limma::lmFit(trial$y, trial$design)
  tested <- function(moderated) {
    p <- moderated$p.value[, 2]
    list(score = p, discoveries = p.adjust(p, "BH") < 0.05, warned = FALSE)
  }
  trended <- vash(fit, trend = TRUE)
  shrunk <- ash(fit, 2)
  auto <- ash(fit, 2, alpha = "auto")
  trended_auto <- ash(trended, 2, alpha = "auto")
  groups <- lemma(fit, 2)
  by_sign <- function(x) {
    list(score = get_lfsr(x), discoveries = get_qvalue(x) < 0.05, warned = !is.null(x$fit$widening))
  }
  list(
    limma = tested(limma::eBayes(fit)), trend = tested(limma::eBayes(fit, trend = TRUE)),
    robust = tested(limma::eBayes(fit, trend = TRUE, robust = TRUE)),
    vash = tested(vash(fit)), vash_trend = tested(trended),
    ash = by_sign(shrunk), ash_auto = by_sign(auto), ash_trend_auto = by_sign(trended_auto),
    lemma = list(
      score = -groups$result$log.lr, discoveries = groups$result$lfdr <= 0.2,
      warned = !is.null(groups$fit$widening)
    )
  )
}

splits <- list(
  ALL = function(k) null_split(leukaemia$b_cell, k), golub = function(k) null_split(golub, k),
  Pickrell = function(k) count_split(pickrell, k),
  `Pickrell, unfiltered` = function(k) count_split(pickrell, k, filter = FALSE),
  yeast = function(k) count_split(wild_type, k),
  `yeast, unfiltered` = function(k) count_split(wild_type, k, filter = FALSE)
)[seq_len(if (has_files) 6 else 2)]

#' @param trials A named list of functions of the samples in a group.
#' @param row A function of one of those and such a number, that gives a named numeric vector.
by_size <- function(trials, row) {
  cases <- expand.grid(per_group = c(2, 3, 6), data = names(trials), stringsAsFactors = FALSE)[2:1]
  cbind(cases, do.call(rbind, Map(\(name, k) row(trials[[name]], k), cases$data, cases$per_group)))
}

if ("null" %in% parts) {
  table <- by_size(splits, function(split, k) {
    colSums(over_draws(20, function(draw) {
      results <- analyse(split(k))
      many <- vapply(results, function(x) sum(x$discoveries, na.rm = TRUE) > 10, NA)
      warned <- vapply(results, `[[`, NA, "warned")
      1 * c(many & !warned, warned = warned[c("ash", "lemma")])
    }))
  })
  report(
    "Null splits, of 20, with over 10 discoveries and no warning; and those with a warning", table
  )
  report("Their share of all splits", as.data.frame(t(colMeans(table[-(1:2)]) / 20)))
}

#' The true genes that each method finds, and whether it warned
#'
#' @inheritParams analyse
found_by_all <- function(trial) {
  results <- analyse(trial)
  c(
    vapply(results, function(x) genes_found(x$score, trial$changed), 0),
    warned = vapply(results[c("ash", "lemma")], `[[`, NA, "warned")
  )
}

#' The runs of each spike-in. CPTAC's are of one laboratory, or two.
spike_runs <- list(tmt = list(1:3), lfq = list(1:3), dia = list(1:3), cptac = list(7:9, 4:9))

#' A row for each spike-in and size of group. For two per group it is the mean of the three splits.
#'
#' @param row A function of a trial that gives a named numeric vector.
by_spike_in <- function(row) {
  do.call(rbind, lapply(names(spike_runs), function(name) {
    pairs <- utils::combn(spike_runs[[name]][[1]], 2, simplify = FALSE)
    do.call(rbind, lapply(c(list(pairs), lapply(spike_runs[[name]], list)), function(choices) {
      values <- sapply(choices, function(runs) quiet(row(spike_in(spikes[[name]], runs))))
      data.frame(data = name, per_group = length(choices[[1]]), t(rowMeans(values)))
    }))
  }))
}

if ("changes" %in% parts) {
  mean_found <- function(trial, k) colMeans(over_draws(6, function(draw) found_by_all(trial(k))))
  added <- lapply(splits, function(split) function(k) add_effects(split(k)))
  report("Added effects: true genes found, mean of 6", by_size(added, mean_found))
  report(
    "ALL, B against T cells: true genes found, mean of 6",
    by_size(list(ALL = function(k) b_against_t(leukaemia, k)), mean_found)
  )
  if (has_files) {
    report("Spike-ins: true proteins found", by_spike_in(found_by_all))
    mutant <- list(
      filtered = function(k) yeast_trial(yeast, k),
      unfiltered = function(k) yeast_trial(yeast, k, filter = FALSE)
    )
    report("Yeast, WT against Snf2: true genes found, mean of 6", by_size(mutant, mean_found))
  }
}

#' The true genes found with and without a reference, and with its identifiers shuffled
#'
#' @inheritParams analyse
#' @param reference Expression data of one condition.
found_with <- function(trial, reference) {
  fit <- limma::lmFit(trial$y, trial$design)
  earlier <- shuffled <- limma::lmFit(reference, matrix(1, ncol(reference)))
  rownames(shuffled$coefficients) <- sample(rownames(earlier))
  fits <- list(
    robust = limma::eBayes(fit, trend = TRUE, robust = TRUE), vash_trend = vash(fit, trend = TRUE),
    limma_reference = limma_with_reference(fit, earlier),
    reference = vash(fit, trend = TRUE, reference = earlier),
    shuffled = vash(fit, trend = TRUE, reference = shuffled)
  )
  if (!any(trial$changed)) return(vapply(fits, function(x) mean(x$p.value[, 2] < 0.01) / 0.01, 0))
  vapply(fits, function(x) genes_found(x$p.value[, 2], trial$changed), 0)
}

if ("reference" %in% parts) {
  t_cells <- function() leukaemia$t_cell[, sample(ncol(leukaemia$t_cell), 10)]
  trials <- list(
    `ALL, added effects` = \(k) found_with(add_effects(splits$ALL(k)), t_cells()),
    `yeast, WT against Snf2` = function(k) {
      trial <- yeast_trial(yeast, k, spare = 10)
      found_with(trial, trial$reference)
    }
  )[seq_len(1 + has_files)]
  table <- by_size(trials, function(trial, k) colMeans(over_draws(12, function(draw) trial(k))))
  # Two of the three runs of each dose can be chosen in three ways.
  for (choices in if (has_files) list(list(1:2, c(1, 3), 2:3), list(1:3))) {
    found <- over_draws(length(choices), function(draw) {
      found_with(spike_in(spikes$tmt, choices[[draw]]), centred_runs(spikes$tmt, paste0("C_", 1:3)))
    })
    row <- c(list(data = "tmt, A against B", per_group = length(choices[[1]])), colMeans(found))
    table <- rbind(table, row)
  }
  table$limma_over_robust <- table$limma_reference / table$robust
  table$over_robust <- table$reference / table$robust
  table$shuffled_over_none <- table$shuffled / table$vash_trend
  report("With a reference: true genes found, mean of 12 draws or of all splits", table)

  nulls <- list(
    ALL = function(k) found_with(splits$ALL(k), t_cells()),
    yeast = function(k) {
      trial <- count_split(wild_type, k)
      spare <- sample(seq_len(ncol(wild_type))[-trial$samples], 10)
      found_with(trial, voomed(wild_type[, spare], matrix(1, 10)))
    }
  )[seq_len(1 + has_files)]
  report(
    "Null splits: p-values below 0.01, over that rate, mean of 40",
    by_size(nulls, function(trial, k) colMeans(over_draws(40, function(draw) trial(k))))
  )

  if (has_files) {
    table <- by_spike_in(function(trial) {
      fit <- limma::lmFit(trial$y, trial$design)
      found <- function(x) genes_found(x$p.value[, 2], trial$changed)
      c(
        robust = found(limma::eBayes(fit, trend = TRUE, robust = TRUE)),
        robust_peptides = found(limma::eBayes(fit, trend = log(trial$peptides + 1), robust = TRUE)),
        vash_both = found(vash(fit, trend = list(TRUE, peptides = trial$peptides)))
      )
    })
    table$over_robust <- table$vash_both / table$robust
    table$over_better <- table$vash_both / pmax(table$robust, table$robust_peptides)
    report("Spike-ins with intensity and peptides: true proteins found", table)
    means <- stats::aggregate(
      cbind(over_robust, over_better) ~ per_group, table, \(x) exp(mean(log(x)))
    )
    report("Their geometric means", means)
  }
}
