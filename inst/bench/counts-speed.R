# From counts to p-values, with every step timed on both sides. It takes about four minutes.
# Usage: Rscript inst/bench/counts-speed.R [speed|scale ...]
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)
parts <- commandArgs(trailingOnly = TRUE)
if (length(parts) == 0) parts <- c("speed", "scale")

#' Negative binomial counts as integers
#'
#' @param genes,samples Numbers.
#' @param level A number: the mean log count.
simulated_counts <- function(genes, samples, level = 5) {
  means <- exp(rnorm(genes, level, 1.5))
  sample_counts <- \(depth) as.integer(rnbinom(genes, mu = depth * means, size = 15))
  counts <- vapply(runif(samples, 0.7, 1.4), sample_counts, integer(genes))
  `rownames<-`(counts, paste0("gene", seq_len(genes)))
}

#' @param name A string.
#' @param counts,design Numeric matrices.
#' @param contrast A numeric vector.
compare <- function(name, counts, design, contrast) {
  prepare <- function() {
    edgeR::calcNormFactors(edgeR::DGEList(counts[edgeR::filterByExpr(counts, design), ]))
  }
  ours <- function(...) suppressMessages(vash(..., design = design, contrasts = contrast))
  test <- function(fit) limma::eBayes(limma::contrasts.fit(fit, contrast))
  theirs <- function(y) test(limma::lmFit(limma::voom(y, design), design))
  y <- prepare()
  own <- median_seconds(
    prepared = \() ours(y), raw = \() ours(counts, counts = TRUE),
    weighted = \() ours(y, sample_weights = TRUE), rounds = 9
  )
  peer <- median_seconds(prepared = \() theirs(y), raw = \() theirs(prepare()), rounds = 3)
  weighted <- \() capture.output(test(edgeR::voomLmFit(y, design, sample.weights = TRUE)))
  peer[["weighted"]] <- suppressMessages(median_seconds(weighted, rounds = 1))
  data.frame(
    data = name, genes = nrow(y), from = names(own), vash_ms = 1000 * own, peer_ms = 1000 * peer,
    times_faster = peer / own
  )
}

if ("speed" %in% parts) {
  rows <- list(compare("8 samples", simulated_counts(15500, 8), trial_design(4), 0:1))
  tb <- external_matrix("tb_counts")
  if (!is.null(tb)) {
    field <- function(k) vapply(strsplit(colnames(tb), "-"), `[`, "", k)
    groups <- model.matrix(~ 0 + paste(field(2), field(3)))
    pairs <- model.matrix(~ field(3) + field(1))
    rows <- c(rows, list(
      compare("tb, four groups", tb, groups, c(1, -1, 0, 0)),
      compare("tb, 25 fixed donors", tb, pairs, 1 * (seq_len(ncol(pairs)) == 2))
    ))
  }
  cat("limma", format(packageVersion("limma")), "edgeR", format(packageVersion("edgeR")), "\n")
  report("From counts to p-values", rows)
}

if ("scale" %in% parts) {
  timer <- function(genes) {
    y <- edgeR::DGEList(simulated_counts(genes, 8))
    function() vash(y, trial_design(4))
  }
  # More genes may support more components, so the ratio depends on the data set.
  seconds <- replicate(7, median_seconds(timer(15000), timer(150000)))
  ratios <- seconds[2, ] / seconds[1, ]
  report("Ten times the genes take this many times as long", data.frame(
    least = min(ratios), median = median(ratios), most = max(ratios)
  ))

  file <- tempfile()
  counts <- simulated_counts(20000, 1000)
  saveRDS(edgeR::DGEList(counts), file, compress = FALSE)
  prepare <- as.function(list(bquote({
    loadNamespace("edgeR")
    readRDS(.(file))
  })))
  extra <- function(work) unname(diff(peak_megabytes(prepare, work)))
  report("Peak MB beyond 20,000 by 1,000 integer counts", data.frame(
    counts = 4 * length(counts) / 2^20, prepared = extra(\(y) vash(y, trial_design(500))),
    raw = extra(\(y) vash(y$counts, trial_design(500), counts = TRUE)),
    weighted = extra(\(y) vash(y, trial_design(500), sample_weights = TRUE))
  ))
}
