# Simulation 5.1 of Ji, Liu and Nettleton (2012) beside limma, and the calibration of p-values.
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)

runs <- replicate(40, simplify = "array", {
  study <- simulate_study(log_normal_variances(1000, 10))
  results <- list(
    limma = limma_by_experiment(study), "bage, 2" = bage_by_set(study, 2),
    "bage, 5" = bage_by_set(study, 5), "bage, 10" = bage_by_set(study),
    "bage, 10, paper's step" = bage_by_set(study, null_like = "paper")
  )
  t(vapply(results, function(result) colMeans(study_measures(result, study)), numeric(6)))
})
means <- apply(runs, 1:2, mean)
report("Simulation 5.1: 40 runs of 10 experiments; discoveries at q <= 0.05", data.frame(
  method = rownames(means), means[, c("mse", "true", "fdp")],
  mse_ratio = means[, "mse"] / means[1, "mse"], true_ratio = means[, "true"] / means[1, "true"],
  fdp_se = apply(runs[, "fdp", ], 1, stats::sd) / sqrt(dim(runs)[3])
))

levels <- c(0.001, 0.01, 0.05, 0.5)
report(
  "Share of null p-values below each level, over that level (standard error): 40 runs",
  lapply(c(0, 0.1, 0.5), function(changed) {
    shares <- replicate(40, simplify = "array", {
      study <- simulate_study(log_normal_variances(1000, 10), changed = changed)
      results <- list(
        limma = limma_by_experiment(study), bage = bage_by_set(study),
        "bage, paper's step" = bage_by_set(study, null_like = "paper")
      )
      t(sapply(results, function(one) stats::ecdf(one$p.value[!study$changed])(levels) / levels))
    })
    cells <- sprintf(
      "%.3f (%.3f)", apply(shares, 1:2, mean), apply(shares, 1:2, stats::sd) / sqrt(dim(shares)[3])
    )
    cells <- matrix(cells, nrow(shares), dimnames = list(NULL, levels))
    data.frame(changed, method = rownames(shares), cells, check.names = FALSE)
  })
)
