# ash() against ashr on real data, for each setting that both have. Arguments: the data sets.
source(system.file("bench", "common.R", package = "vash"))
sets <- commandArgs(trailingOnly = TRUE)
if (length(sets) == 0) sets <- real_data_names

penalised <- function(result, setting) {
  result$loglik + if (is.null(setting$method)) 9 * log(result$fitted_g$pi[1]) else 0
}

for (set in sets) {
  fit <- real_fit(set)
  if (is.null(fit)) next
  fit <- limma::eBayes(fit)
  error <- fit$stdev.unscaled[, 2] * sqrt(fit$s2.post)
  usable <- is.finite(fit$coefficients[, 2] + error)
  x <- unname(fit$coefficients[usable, 2])
  s <- unname(error[usable])
  df <- stats::median(fit$df.total[usable])
  kinds <- c("normal", "uniform", "halfuniform", "+uniform", "-uniform", "halfnormal")
  settings <- c(
    sapply(kinds, function(kind) list(mixcompdist = kind), simplify = FALSE),
    list(
      t = list(df = df), `t, halfuniform` = list(df = df, mixcompdist = "halfuniform"),
      `alpha = 0.5` = list(alpha = 0.5), `alpha = 1` = list(alpha = 1),
      shrink = list(method = "shrink"), `no point mass` = list(pointmass = FALSE),
      `mode = 0.05` = list(mode = 0.05), `estimated mode` = list(mode = "estimate"),
      `estimated mode, normal` = list(mode = "estimate", mixcompdist = "normal")
    )
  )
  rows <- lapply(names(settings), function(name) {
    ours <- do.call(ash, c(list(x, s), settings[[name]]))
    theirs <- do.call(ashr::ash, c(list(x, s), settings[[name]]))
    mean_gap <- function(peer) max(abs(get_pm(ours) - get_pm(peer)) / s)
    # By default ashr's optimiser adds a small constant to each gene's likelihood.
    exact <- c(list(x, s, control = list(eps = 1e-12)), settings[[name]])
    data.frame(
      setting = name, lfsr = max(abs(get_lfsr(ours) - get_lfsr(theirs))),
      mean_over_error = mean_gap(theirs),
      without_eps = if (mean_gap(theirs) > 1e-3) mean_gap(do.call(ashr::ash, exact)) else NA,
      penalised_gain = penalised(ours, settings[[name]]) - penalised(theirs, settings[[name]])
    )
  })
  report(sprintf("%s: largest differences from ashr", set), rows)
}
