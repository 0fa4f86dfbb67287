# Null p-values of the mixed model, over their nominal rate. There are 20,000 genes in each row.
# Usage: Rscript inst/bench/mixed-calibration.R [genes]
source(system.file("bench", "common.R", package = "vash"))
genes <- as.integer(c(commandArgs(TRUE), 20000)[1])
set.seed(1)

cases <- expand.grid(
  subjects = c(6, 10, 16), ratios = c("zero", "lognormal", "humps", "rare"),
  kind = c("crossed", "nested", "slopes"), stringsAsFactors = FALSE
)
rates <- t(mapply(function(subjects, ratios, kind) {
  study <- mixed_study(kind, subjects, if (subjects == 16) 10 else 6)
  fit <- vash(mixed_genes(study, genes, ratios), study$formula, data = study$sheet)
  p <- cbind(fit$p.value[, 2:3], F = fit[, 2:3]$F.p.value)
  c(at_0.02 = colMeans(p < 0.02) / 0.02, at_0.002 = colMeans(p < 0.002) / 0.002,
    steps = fit$random.prior$niter, components = length(fit$random.prior$weight))
}, cases$subjects, cases$ratios, cases$kind))
options(width = 160)
report("Rates of small p-values", cbind(cases, round(rates, 2)))
