# How often null p-values fall below 0.001, over the nominal rate.
#
# Given a gene's true variance and the half-width of its 99.9% interval, that chance is known
# exactly. Averaging it needs far fewer genes than counting small p-values would.
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)

null_rates <- function(scenario, genes, df) {
  data <- simulate_variances(scenario, genes, df)
  limma <- limma::squeezeVar(data$sehat^2, df)
  total_df <- min(df + limma$df.prior, genes * df)
  half_widths <- cbind(
    vash = confint(vash(data$sehat, df, numeric(genes)), level = 0.999)[, 2],
    limma = qt(0.9995, total_df) * sqrt(limma$var.post)
  )
  colMeans(2 * pnorm(-half_widths / sqrt(data$variance))) / 0.001
}

settings <- expand.grid(df = c(2, 4), genes = c(20, 200, 5000), shape = names(calibration_scenarios))
rates <- t(mapply(function(df, genes, shape) {
  repeats <- max(40, min(1500, 1e5 / genes))
  rowMeans(replicate(repeats, null_rates(calibration_scenarios[[shape]], genes, df)))
}, settings$df, settings$genes, settings$shape))

allowed <- pmax(1.3, 1.15 * rates[, "limma"])
report("Null p-values below 0.001, over the nominal rate", cbind(settings, rates, allowed))
cat("Largest share of what is allowed:", round(max(rates[, "vash"] / allowed), 3), "\n")
