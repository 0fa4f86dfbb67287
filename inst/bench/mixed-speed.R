# The mixed model against lmerTest, gene by gene: time, agreement, and growth with the subjects.
# Usage: Rscript inst/bench/mixed-speed.R [speed|agreement|scale ...]
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)
parts <- commandArgs(trailingOnly = TRUE)
if (length(parts) == 0) parts <- c("speed", "agreement", "scale")
kinds <- c("crossed", "nested", "slopes")

if ("speed" %in% parts) {
  cases <- expand.grid(
    ratios = c("lognormal", "humps", "zero"), kind = kinds, stringsAsFactors = FALSE
  )
  report("Seconds for 13,000 genes and 40 subjects; lmerTest's from 40 genes", Map(\(ratios, kind) {
    study <- mixed_study(kind, 40, 10)
    y <- mixed_genes(study, 13000, ratios)
    lmer_tables(y[1:2, ], study$formula, study$sheet) # Its first call loads code.
    seconds <- median_seconds(
      \() vash(y, study$formula, data = study$sheet),
      \() lmer_tables(y[1:40, ], study$formula, study$sheet), rounds = 1
    ) * c(1, 13000 / 40)
    data.frame(
      kind, ratios, vash = seconds[1], lmerTest = seconds[2], times = seconds[2] / seconds[1]
    )
  }, cases$ratios, cases$kind))
}

if ("agreement" %in% parts) {
  report("With 300 subjects: the median gene's error over lme4's, less 1", lapply(kinds, \(kind) {
    study <- mixed_study(kind, 300, 40)
    y <- mixed_genes(study, 1000)
    fit <- vash(y, study$formula, data = study$sheet)[1:60, ]
    peer <- t(vapply(lmer_tables(y[1:60, ], study$formula, study$sheet), \(x) x[, 2], numeric(3)))
    gaps <- abs(fit$stdev.unscaled * sqrt(fit$s2.post) / peer - 1)
    data.frame(kind, t(apply(gaps, 2, median)))
  }))
}

if ("scale" %in% parts) {
  report("2,000 genes with weights: 2,000 subjects over 200", lapply(kinds, function(kind) {
    work <- function(x) vash(x$y, x$formula, weights = x$weights, data = x$sheet)
    costs <- vapply(c(200, 2000), function(subjects) {
      study <- mixed_study(kind, subjects, 20)
      y <- mixed_genes(study, 2000)
      input <- list(
        y = y, formula = `environment<-`(study$formula, baseenv()), sheet = study$sheet,
        weights = array(runif(length(y), 0.5, 2), dim(y))
      )
      # Read from a file, the input leaves no freed memory behind for the fit to reuse.
      file <- tempfile()
      saveRDS(input, file, compress = FALSE)
      on.exit(unlink(file))
      read <- as.function(list(call("readRDS", file)), baseenv())
      memory <- diff(peak_megabytes(read, `environment<-`(work, globalenv())))
      c(median_seconds(\() work(input), rounds = 1), memory)
    }, numeric(2))
    data.frame(
      kind, seconds = costs[1, 2], time = costs[1, 2] / costs[1, 1], mb = costs[2, 2],
      memory = costs[2, 2] / costs[2, 1]
    )
  }))
}
