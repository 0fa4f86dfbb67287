# A random intercept on null splits of real pairs, with effects added to a tenth of the genes,
# against duplicateCorrelation() with robust limma-trend. It needs VASH_TEST_DATA.
# Usage: Rscript inst/bench/repeated-trials.R [splits of each kind]
source(system.file("bench", "common.R", package = "vash"))
splits <- as.integer(c(commandArgs(TRUE), 20)[1])

#' Each method's genes: found at a true false share, and true and false at an adjusted p of 0.05
#'
#' @param trial A list from `paired_trial()`.
compare_repeated <- function(trial) {
  fits <- list(
    limma = limma_repeated(trial$y, trial$design, trial$block, trial$correlation),
    vash = vash(trial$y, trial$design, block = trial$block, trend = TRUE)
  )
  vapply(fits, function(fit) {
    p <- fit$p.value[, "treated"]
    listed <- p.adjust(p, "BH") <= 0.05
    c(
      found = genes_found(p, trial$changed), true = sum(listed & trial$changed),
      false = sum(listed & !trial$changed)
    )
  }, numeric(3))
}

set.seed(1)
rows <- list()
for (name in c("tb_counts", "flu_vaccine")) {
  data <- paired_data(name)
  if (is.null(data)) next
  for (layout in c("pairs", "half", "whole")) {
    runs <- replicate(splits, compare_repeated(paired_trial(data, layout, 12, name == "tb_counts")))
    means <- rowMeans(runs, dims = 2)
    rows[[paste(name, layout)]] <- data.frame(
      data = name, layout, limma = t(means[, "limma"]),
      ratio = t(means[, "vash"] / means[, "limma"])
    )
  }
}
report(sprintf("Means of %d splits of 12 subjects, and vash's over limma's", splits), rows)
