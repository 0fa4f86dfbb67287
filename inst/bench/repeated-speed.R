# The time of a random intercept, against duplicateCorrelation(), lmFit() and eBayes(), without and
# with a trend. It uses tb_counts if VASH_TEST_DATA is set. limma takes a quarter to half a minute
# for each kind of data, so it runs once.
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)

#' @param label A string.
#' @param y A matrix of log values, or a `DGEList`.
#' @param design A numeric matrix.
#' @param block A factor.
race <- function(label, y, design, block) {
  fit <- NULL
  linear <- median_seconds(rounds = 1, function() {
    values <- if (is.matrix(y)) y else limma::voom(y, design)
    correlation <- limma::duplicateCorrelation(values, design, block = block)
    correlation <- correlation$consensus.correlation
    fit <<- limma::lmFit(values, design, block = block, correlation = correlation)
  })
  do.call(rbind, lapply(c(FALSE, TRUE), function(trend) {
    on_threads <- function(threads) {
      withr::local_options(vash.threads = threads)
      vash(y, design, block = block, trend = trend)
    }
    seconds <- median_seconds(
      function() on_threads(1), function() on_threads(2),
      function() limma::eBayes(fit, trend = trend)
    )
    limma <- linear + seconds[3]
    data.frame(
      data = label, trend, limma, one_thread = seconds[1], two_threads = seconds[2],
      ratio_one = limma / seconds[1], ratio_two = limma / seconds[2]
    )
  }))
}

tb <- paired_data("tb_counts", outliers = TRUE)
if (is.null(tb)) {
  sheet <- visit_sheet(25, 2)
  tb <- list(subject = sheet$subject, condition = sheet$time)
  tb$y <- round(2^(8 + correlated_genes(sheet$subject, runif(11000, 0, 0.9)) / 2))
}
design <- model.matrix(~ tb$condition)
counts <- with_tmm(edgeR::DGEList(tb$y))
logs <- edgeR::cpm(counts, log = TRUE)
report(sprintf("Seconds for %d genes by %d samples", nrow(logs), ncol(logs)), list(
  race("complete log values", logs, design, tb$subject),
  race("10% missing", replace(logs, runif(length(logs)) < 0.1, NA), design, tb$subject),
  race("counts", counts, design, tb$subject)
))
