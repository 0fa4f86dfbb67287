# How well a prior fitted to half of the genes predicts the variances of the other half.
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)

held_out_gains <- function(fit) {
  df <- fit$df.residual
  half <- sample(length(df)) %% 2 == 0
  predicts <- function(...) {
    g <- suppressMessages(vash(fit$sigma[half], df[half], ...))$fitted.g
    c(logLik(suppressMessages(vash(fit$sigma[!half], df[!half], g = g, fixg = TRUE))))
  }
  kinds <- c("auto", "variance", "precision", "none")
  vapply(kinds, function(kind) predicts(unimodal = kind), 0) - predicts(singlecomp = TRUE)
}

fits <- Filter(Negate(is.null), sapply(real_data_names, real_fit, simplify = FALSE))
report(
  "Held-out log-likelihood less that of one component: mean of 20 splits, and the default's worst",
  lapply(names(fits), function(name) {
    gains <- replicate(20, held_out_gains(fits[[name]]))
    data.frame(
      data = name, t(round(rowMeans(gains), 1)), auto_worst = round(min(gains["auto", ]), 1)
    )
  })
)
