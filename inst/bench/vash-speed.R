# The time and memory of vash(fit) over those of eBayes(fit).
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)

#' @param genes A number.
#' @param scenario A string: the paper's scenario for the variances.
simulated_fit <- function(genes, scenario = "H") {
  data <- simulate_expression(paper_scenarios[[scenario]], genes)
  limma::lmFit(data$y, data$design)
}

#' @param name A string.
#' @param fit An `MArrayLM`.
#' @param trend A flag.
compare <- function(name, fit, trend = FALSE) {
  seconds <- median_seconds(
    vash = function() suppressMessages(vash(fit, trend = trend)),
    limma = function() limma::eBayes(fit, trend = trend),
    rounds = if (nrow(fit) > 5e4) 5 else 31
  )
  data.frame(
    data = name, genes = nrow(fit), vash_ms = 1000 * seconds[["vash"]],
    eBayes_ms = 1000 * seconds[["limma"]], ratio = seconds[["vash"]] / seconds[["limma"]]
  )
}

fits <- Filter(Negate(is.null), sapply(real_data_names, real_fit, simplify = FALSE))
fits <- c(fits, list(`scenario A` = simulated_fit(1e4, "A"), `scenario H` = simulated_fit(1e4)))
report("The default", Map(compare, names(fits), fits))

# limma refuses a trend where the average expression is missing.
complete <- lapply(fits, function(fit) fit[is.finite(fit$Amean), ])
report("With trend = TRUE", Map(compare, names(fits), complete, trend = TRUE))

report("A different df for every gene", lapply(c(20, 1000), function(most) {
  fit <- simulated_fit(1e4)
  fit$df.residual <- exp(runif(1e4, log(2), log(most)))
  fit$sigma <- simulate_variances(paper_scenarios$H, 1e4, fit$df.residual)$sehat
  compare(paste("df 2 to", most), fit)
}))

sizes <- c(1e5, 1e6)
report("More genes", lapply(sizes, function(genes) compare("scenario H", simulated_fit(genes))))

report("Peak memory beyond the fit itself", lapply(sizes, function(genes) {
  file <- tempfile()
  saveRDS(simulated_fit(genes), file, compress = FALSE)
  prepare <- as.function(list(call("readRDS", file)))
  extra <- function(work) unname(diff(peak_megabytes(prepare, work)))
  ours <- extra(function(fit) vash(fit))
  theirs <- extra(function(fit) limma::eBayes(fit))
  data.frame(genes = genes, vash_mb = ours, eBayes_mb = theirs, ratio = ours / theirs)
}))

report("Two covariates and a reference, over eBayes(trend = TRUE)", lapply(c(1e4, 1e6), \(genes) {
  level <- runif(genes, 20, 30)
  peptides <- 1 + rnbinom(genes, 0.6, mu = 8)
  sd <- sqrt(paper_scenarios$H$draw(genes) / sqrt(peptides)) * exp((25 - level) / 6)
  experiment <- function(samples, rows = seq_len(genes)) {
    y <- matrix(level + rnorm(genes * samples, sd = sd), genes)
    rownames(y) <- paste0("gene", seq_len(genes))
    limma::lmFit(y[rows, ], trial_design(samples / 2))
  }
  fit <- experiment(6)
  reference <- experiment(10, sample(genes, 0.9 * genes))
  seconds <- median_seconds(
    vash = function() vash(fit, trend = list(TRUE, peptides), reference = reference),
    limma = function() limma::eBayes(fit, trend = TRUE), rounds = if (genes > 5e4) 5 else 31
  )
  data.frame(
    genes = genes, vash_ms = 1000 * seconds[["vash"]], eBayes_ms = 1000 * seconds[["limma"]],
    ratio = seconds[["vash"]] / seconds[["limma"]]
  )
}))
