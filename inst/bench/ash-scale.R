# The time and peak memory of ash() up to 10 million effects. Argument: the kind of components.
source(system.file("bench", "common.R", package = "vash"))
kind <- c(commandArgs(trailingOnly = TRUE), "uniform")[1]

rows <- lapply(c(1e5, 1e6, 1e7), function(genes) {
  timing <- tempfile()
  prepare <- bquote(function() {
    set.seed(1)
    typical_effects(.(genes))[c("betahat", "sebetahat")]
  })
  work <- bquote(function(data) {
    saveRDS(system.time(ash(data$betahat, data$sebetahat, .(kind)))[["elapsed"]], .(timing))
  })
  memory <- peak_megabytes(eval(prepare, globalenv()), eval(work, globalenv()))
  seconds <- readRDS(timing)
  data.frame(genes, seconds, ns_a_gene = 1e9 * seconds / genes, peak_mb = memory[["peak"]])
})
report(sprintf("ash() with %s components", kind), rows)
