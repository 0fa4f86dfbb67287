# As the subjects grow in number, each gene's estimates and errors approach those of lme4.
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)
compared <- 100

rows <- lapply(c(10, 40, 160, 640), function(subjects) {
  sheet <- visit_sheet(subjects, 3)
  sheet <- sheet[runif(nrow(sheet)) > 0.2, ]
  y <- correlated_genes(sheet$subject, runif(2000, 0, 0.95))
  fit <- vash(y, model.matrix(~ arm + time, sheet), block = sheet$subject)[seq_len(compared), 2:3]
  peer <- vapply(seq_len(compared), function(gene) {
    mixed <- suppressMessages(lme4::lmer(y[gene, ] ~ arm + time + (1 | subject), sheet))
    c(coef(summary(mixed))[2:3, 1:2], 1 - 1 / (1 + lme4::getME(mixed, "theta")^2))
  }, numeric(5))
  errors <- t(peer[3:4, ])
  estimate <- abs(fit$coefficients - t(peer[1:2, ])) / errors
  error <- abs(fit$stdev.unscaled * sqrt(fit$s2.post) / errors - 1)
  data.frame(
    subjects, estimate_median = median(estimate), estimate_max = max(estimate),
    error_median = median(error), error_max = max(error),
    correlation_max = max(abs(fit$block.correlation - peer[5, ]))
  )
})
report("Distance from lme4 over 100 genes: estimates in standard errors, errors as a share", rows)
