# The whole analysis: vash(y, design) against eBayes(lmFit(y, design)).
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)

#' @param name A string.
#' @param y Expression data.
#' @param design A numeric matrix.
compare <- function(name, y, design) {
  # Both warn of proteins that lack a group.
  ours <- function() suppressWarnings(suppressMessages(vash(y, design)))
  logs <- function() if (inherits(y, "DGEList")) limma::voom(y, design) else y
  theirs <- function() suppressWarnings(limma::eBayes(limma::lmFit(logs(), design)))
  seconds <- median_seconds(vash = ours, limma = theirs, rounds = 9)
  data.frame(
    data = name, genes = nrow(y), samples = ncol(y), vash_ms = 1000 * seconds[["vash"]],
    limma_ms = 1000 * seconds[["limma"]], times_faster = seconds[["limma"]] / seconds[["vash"]]
  )
}

#' @param genes,samples Numbers.
#' @param scenario A string: the paper's scenario for the variances.
log_values <- function(genes, samples, scenario = "H") {
  sd <- 0.3 * sqrt(paper_scenarios[[scenario]]$draw(genes))
  values <- runif(genes, 20, 30) + matrix(rnorm(genes * samples, sd = sd), genes)
  `rownames<-`(values, paste0("gene", seq_len(genes)))
}

paired <- model.matrix(~ gl(4, 2) + gl(2, 1, 8))
counts <- matrix(rnbinom(17000 * 8, mu = exp(rnorm(17000, 5.5, 1.2)), size = 15), 17000)
rownames(counts) <- paste0("gene", seq_len(nrow(counts)))

# The weaker a value, the more likely it is to be missing.
proteins <- log_values(5000, 20)
detected <- proteins + rnorm(length(proteins), sd = 3)
proteins[detected < quantile(detected, 1 / 3)] <- NA

cohort <- edgeR::DGEList(matrix(rnbinom(1000 * 300, mu = exp(rnorm(1000, 4, 2)), size = 5), 1000))

large <- log_values(4e5, 48)
two_groups <- cbind(1, rep(0:1, 24))

cat("limma", format(packageVersion("limma")), "\n")
report("The whole analysis", list(
  compare("a DGEList, with voom, five coefficients", edgeR::DGEList(counts), paired),
  compare("a DGEList, 150 fixed pairs", cohort, model.matrix(~ gl(2, 1, 300) + gl(150, 2))),
  compare("proteins, a third missing", proteins, model.matrix(~ gl(4, 5))),
  with(all_leukaemia(), compare("ALL", y, design)),
  compare("complete, small", log_values(20000, 6), trial_design(3)),
  compare("complete, scenario A", log_values(4e5, 48, "A"), two_groups),
  compare("complete, scenario H", large, two_groups)
))

file <- tempfile()
saveRDS(large, file, compress = FALSE)
prepare <- as.function(list(call("readRDS", file)))
extra <- function(work) unname(diff(peak_megabytes(prepare, work)))
report("Peak memory beyond the complete matrix", data.frame(
  matrix_mb = 8 * length(large) / 2^20,
  vash_mb = extra(function(y) vash(y, cbind(1, rep(0:1, 24)))),
  limma_mb = extra(function(y) limma::eBayes(limma::lmFit(y, cbind(1, rep(0:1, 24)))))
))
