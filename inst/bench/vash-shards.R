# One prior for very many variances, and many priors for many data sets.
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)

#' @param shards A number of shards, each of a million variances.
fit_in_shards <- function(shards) {
  summarise <- function() vash_summarise(sqrt(paper_scenarios$C$draw(1e6) * rchisq(1e6, 4) / 4), 4)
  total <- summarise()
  for (shard in seq_len(shards - 1)) total <- c(total, summarise())
  prior <- vash_prior(total)
  stopifnot(prior$fit$nobs == 1e6 * shards, prior$fit$converged)
}

report("One prior, in shards of 1,000,000", lapply(c(10, 30, 100, 200), function(shards) {
  memory <- peak_megabytes(as.function(list(shards)), fit_in_shards)
  data.frame(variances = 1e6 * shards, peak_mb = memory[["peak"]])
}))

# Simulating takes longer than fitting, so each scenario's data get new residual variances only.
fits <- lapply(paper_scenarios, function(scenario) {
  data <- simulate_expression(scenario, 20000)
  limma::lmFit(data$y, data$design)
})
seconds <- rowSums(vapply(rep_len(names(fits), 1378), function(name) {
  fit <- fits[[name]]
  fit$sigma <- sqrt(paper_scenarios[[name]]$draw(20000) * rchisq(20000, 4) / 4)
  median_seconds(vash = function() vash(fit), limma = function() limma::eBayes(fit), rounds = 1)
}, numeric(2)))
report("1,378 data sets of 20,000 genes", data.frame(
  vash_s = seconds[[1]], eBayes_s = seconds[[2]], ratio = seconds[[1]] / seconds[[2]]
))
