# The coverage of credible bounds against Table 1a of Stephens (2017), and discoveries with few
# samples.
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)

coverage <- sapply(effect_scenarios, function(scenario) {
  sets <- replicate(100, simulate_effects(scenario, 1000), simplify = FALSE)
  sapply(rownames(paper_coverage$all), function(kind) {
    counts <- lapply(sets, function(set) coverage_counts(ash(set$betahat, 1, kind), set$effect))
    counts <- Reduce(`+`, counts)
    counts["covered", "all"] / counts["total", "all"]
  })
})
report("Coverage of 95% lower bounds", data.frame(components = rownames(coverage), coverage))
cat("Largest difference from the paper:", signif(max(abs(coverage - paper_coverage$all)), 2), "\n")

cases <- expand.grid(per_group = c(2, 4), scenario = c("A", "H"), stringsAsFactors = FALSE)
rows <- Map(function(scenario, per_group) {
  counts <- replicate(40, {
    discovery_counts(simulate_expression(paper_scenarios[[scenario]], 5000, per_group, 0.2, 3))
  })
  counts <- rowMeans(counts, dims = 2)
  share <- counts["false", ] / colSums(counts)
  data.frame(
    scenario, per_group, raw_false = share[["raw"]], joint_false = share[["joint"]],
    limma_false = share[["limma"]], joint_true = counts["true", "joint"],
    limma_true = counts["true", "limma"]
  )
}, cases$scenario, cases$per_group)
report("Discoveries at 5% among 5,000 genes, means of 40 data sets", rows)
