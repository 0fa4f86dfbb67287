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

#' A numeric matrix of `counts` among rows that have next to no reads, as a whole annotation gives
among_empty_rows <- function(counts) {
  rows <- 60000 - nrow(counts)
  empty <- matrix(rpois(rows * ncol(counts), rexp(rows, 2) * (runif(rows) < 0.4)), rows)
  `rownames<-`(rbind(counts, empty)[sample(60000), ], paste0("gene", 1:60000))
}

#' @param name A string.
#' @param counts,design Numeric matrices.
#' @param contrast A numeric vector.
compare <- function(name, counts, design, contrast) {
  prepare <- function() {
    with_tmm(edgeR::DGEList(counts[edgeR::filterByExpr(counts, design), ]))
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
  sparse <- among_empty_rows(simulated_counts(15500, 8))
  rows <- c(rows, list(compare("8 samples among 60,000 rows", sparse, trial_design(4), 0:1)))
  tb <- external_matrix("tb_counts")
  if (!is.null(tb)) {
    field <- function(k) vapply(strsplit(colnames(tb), "-"), `[`, "", k)
    groups <- model.matrix(~ 0 + paste(field(2), field(3)))
    pairs <- model.matrix(~ field(3) + field(1))
    rows <- c(rows, list(
      compare("tb, four groups", tb, groups, c(1, -1, 0, 0)),
      compare("tb, 25 fixed donors", tb, pairs, 1 * (seq_len(ncol(pairs)) == 2)),
      compare("tb among 60,000 rows", among_empty_rows(tb), groups, c(1, -1, 0, 0))
    ))
  }
  cat("limma", format(packageVersion("limma")), "edgeR", format(packageVersion("edgeR")), "\n")
  report("From counts to p-values", rows)
}

if ("scale" %in% parts) {
  timer <- function(genes, samples, paired) {
    counts <- simulated_counts(genes, samples)
    block <- if (paired) rep(seq_len(samples / 2), 2)
    function() {
      suppressMessages(vash(counts, trial_design(samples / 2), counts = TRUE, block = block))
    }
  }
  # More genes may support more components, so the ratio depends on the data set.
  growth <- function(more, paired) {
    size <- c(15000, 12) * (1 + 9 * (more == c("genes", "samples")))
    seconds <- replicate(7, {
      median_seconds(timer(15000, 12, paired), timer(size[1], size[2], paired), rounds = 5)
    })
    ratios <- seconds[2, ] / seconds[1, ]
    data.frame(more, paired, least = min(ratios), median = median(ratios), most = max(ratios))
  }
  report(
    "From raw counts, ten times the genes or the samples take this many times as long",
    Map(growth, c("genes", "samples"), rep(c(FALSE, TRUE), each = 2))
  )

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
