# The time of ash() beside ashr's, and of its intervals.
# Arguments: the numbers of effects, and the names of the settings.
source(system.file("bench", "common.R", package = "vash"))

settings <- list(
  normal = list(mixcompdist = "normal", df = Inf),
  uniform = list(mixcompdist = "uniform", df = Inf),
  t = list(mixcompdist = "uniform", df = 4)
)
arguments <- commandArgs(trailingOnly = TRUE)
sizes <- as.numeric(setdiff(arguments, names(settings)))
if (length(sizes) == 0) sizes <- c(1e4, 1e5)
if (any(arguments %in% names(settings))) settings <- settings[names(settings) %in% arguments]
invisible(ashr::ash(stats::rnorm(100, sd = 2), 1))

for (genes in sizes) {
  rows <- lapply(names(settings), function(name) {
    setting <- settings[[name]]
    set.seed(1)
    data <- typical_effects(genes, setting$df)
    df <- if (is.finite(setting$df)) setting$df
    run <- function(method) method(data$betahat, data$sebetahat, setting$mixcompdist, df)
    shrunk <- run(ash)
    # Not in turns: the fit would pay for the fresh memory that the intervals' garbage uses up.
    ours <- c(
      median_seconds(fit = function() run(ash)),
      median_seconds(intervals = function() confint(shrunk))
    )
    peer <- median_seconds(ashr = function() run(ashr::ash), rounds = if (genes > 2e4) 1 else 3)
    data.frame(
      setting = name, ms = 1000 * ours[["fit"]], ashr_ms = 1000 * peer,
      speedup = peer / ours[["fit"]], intervals_over_fit = ours[["intervals"]] / ours[["fit"]]
    )
  })
  report(sprintf("%d effects", genes), rows)
}
