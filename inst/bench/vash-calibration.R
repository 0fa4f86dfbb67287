# How often null p-values fall below 0.001, over the nominal rate.
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)

settings <- expand.grid(
  df = c(2, 4), genes = c(20, 200, 5000), shape = names(calibration_scenarios)
)
rates <- t(mapply(function(df, genes, shape) {
  repeats <- max(40, min(1500, 1e5 / genes))
  rowMeans(replicate(repeats, null_rates(calibration_scenarios[[shape]], genes, df)))
}, settings$df, settings$genes, settings$shape))

allowed <- pmax(1.3, 1.15 * rates[, "limma"])
report("Null p-values below 0.001, over the nominal rate", cbind(settings, rates, allowed))
cat("Largest share of what is allowed:", round(max(rates[, "vash"] / allowed), 3), "\n")
