# The error of the shrunken variances over that of the Bayes rule, in the paper's 24 settings.
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)

settings <- expand.grid(df = c(3, 10, 50), scenario = names(paper_scenarios))
ratios <- t(mapply(function(df, name) {
  scenario <- paper_scenarios[[name]]
  errors <- replicate(20, {
    data <- simulate_variances(scenario, 10000, df)
    estimates <- list(
      bayes = bayes_variance(scenario, data$sehat^2, df),
      vash = vash(data$sehat, df)$sd.post^2,
      limma = limma::squeezeVar(data$sehat^2, df)$var.post
    )
    vapply(estimates, rrmse, 0, data, scenario)
  })
  rowMeans(errors[-1, ] / rep(errors["bayes", ], each = 2))
}, settings$df, settings$scenario))

report("RRMSE over the Bayes rule's: 10,000 genes, mean of 20 data sets", cbind(settings, ratios))
print(round(rbind(mean = colMeans(ratios), worst = apply(ratios, 2, max)), 4))
