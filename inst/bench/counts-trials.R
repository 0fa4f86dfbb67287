# vash() from raw counts, beside vash() and limma after voom, on real data with a known truth.
source(system.file("bench", "common.R", package = "vash"))
yeast <- external_matrix("yeast_counts")
if (is.null(yeast)) stop("Set VASH_TEST_DATA to the folder of the real data sets.")
sets <- list(
  Pickrell = external_matrix("pickrell_counts"), yeast = yeast[, startsWith(colnames(yeast), "WT")]
)

#' Each method's p-values, for the genes that pass the filter
#'
#' @param trial A list from `count_split()` or `yeast_trial()`.
#' @param counts The matrix that it was drawn from.
p_values <- function(trial, counts) {
  fit <- limma::lmFit(trial$y, trial$design)
  raw <- function(...) vash(counts[, trial$samples], trial$design, counts = TRUE, ...)
  suppressMessages(cbind(
    limma = limma::eBayes(fit)$p.value[, 2], after_voom = vash(fit)$p.value[, 2],
    raw = raw()$p.value[rownames(fit), 2],
    weighted = raw(sample_weights = TRUE)$p.value[rownames(fit), 2]
  ))
}

#' @param draws A number. Each has its own seed.
#' @param run A function without arguments that gives a named numeric vector.
summed <- function(draws, run) {
  Reduce(`+`, parallel::mclapply(seq_len(draws), function(draw) {
    set.seed(draw)
    run()
  }, mc.cores = if (.Platform$OS.type == "unix") 2 else 1))
}

cases <- expand.grid(per_group = c(2, 3, 6), data = names(sets), stringsAsFactors = FALSE)
report("Null splits, of 20, with over 10 discoveries", cbind(cases, t(mapply(function(k, name) {
  summed(20, function() {
    p <- p_values(count_split(sets[[name]], k), sets[[name]])
    colSums(apply(p, 2, p.adjust, "BH") < 0.05) > 10
  })
}, cases$per_group, cases$data))))

found <- sapply(c(2, 3, 6), function(k) {
  summed(6, function() {
    trial <- yeast_trial(yeast, k)
    apply(p_values(trial, yeast), 2, genes_found, trial$changed)
  }) / 6
})
report("Yeast: true genes found, mean of 6", data.frame(per_group = c(2, 3, 6), t(found)))

others <- edgeR::cpm(with_tmm(edgeR::DGEList(yeast)), log = TRUE)
strain <- cbind(1, startsWith(colnames(yeast), "Snf2"))
changed <- abs(limma::eBayes(limma::lmFit(others, strain))$t[, 2]) > 3
#' @param ratio,second As for `shallow_split()`.
#' @param score A function of named p-values.
shallow <- function(ratio, second, score) {
  summed(20, function() {
    counts <- shallow_split(yeast, ratio, second)
    design <- trial_design(4)
    fit <- limma::eBayes(limma::lmFit(voomed(counts, design), design))
    own <- suppressMessages(vash(counts, design, counts = TRUE))
    c(voom = score(fit$p.value[, 2]), vash = score(own$p.value[rownames(fit), 2]))
  }) / 20
}
report("Yeast with fewer reads in one group, mean of 20", lapply(c(10, 30, 100, 300), \(ratio) {
  data.frame(
    ratio, false = t(shallow(ratio, "WT", \(p) sum(p.adjust(p, "BH") < 0.05))),
    found = t(shallow(ratio, "Snf2", \(p) genes_found(p, changed[names(p)])))
  )
}))

smchd1 <- external_matrix("smchd1_counts")
design <- cbind(1, startsWith(colnames(smchd1), "null"))
y <- with_tmm(edgeR::DGEList(smchd1[edgeR::filterByExpr(smchd1, design), ]))
fits <- suppressMessages(list(
  limma = limma::eBayes(limma::lmFit(limma::voom(y, design), design)),
  limma_weighted = limma::eBayes(edgeR::voomLmFit(y, design, sample.weights = TRUE)),
  raw = vash(smchd1, design, counts = TRUE),
  weighted = vash(smchd1, design, counts = TRUE, sample_weights = TRUE)
))
discoveries <- lapply(fits, \(fit) sum(p.adjust(fit$p.value[, 2], "BH") < 0.05, na.rm = TRUE))
report("Smchd1: discoveries at 5%", as.data.frame(discoveries))
report("Its sample weights", as.data.frame(t(fits$weighted$sample.weights)))
