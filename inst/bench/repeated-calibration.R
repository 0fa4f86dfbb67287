# The tests and intervals of a random intercept on simulated nulls: 10 subjects in two arms, at
# three times. Rates are over their nominal values, and should be 0.67 to 1.5.
source(system.file("bench", "common.R", package = "vash"))
genes <- 1e5
sheet <- visit_sheet(10, 3)
design <- model.matrix(~ arm + time, sheet)

#' @param fit A limma fit.
#' @param correlation A numeric vector: the truth.
#' @param covers A function of a coefficient's name: whether each gene's 95% interval holds zero.
calibration <- function(fit, correlation, covers) {
  p <- list(
    between = fit$p.value[, "armb"], within = fit$p.value[, "time2"],
    `F within` = fit[, 3:4]$F.p.value, `F both` = fit[, 2:4]$F.p.value
  )
  rate <- function(level, among = TRUE) vapply(p, function(p) mean(p[among] < level) / level, 0)
  data.frame(
    test = names(p), at_0.002 = rate(0.002),
    least_0.01 = rate(0.01, correlation == min(correlation)),
    most_0.01 = rate(0.01, correlation == max(correlation)),
    coverage = c(mean(covers("armb")), mean(covers("time2")), NA, NA)
  )
}

set.seed(1)
mixed <- ifelse(runif(genes) < 0.7, 0.05, 0.9)
truths <- list(
  `all 0` = numeric(genes), `all 0.5` = rep(0.5, genes), `0.05 and 0.9` = mixed,
  `0.05 and 0.9, alike within subjects` = mixed,
  `0.05 and 0.9, with weights and 10% missing` = mixed
)
for (name in names(truths)) {
  r <- truths[[name]]
  y <- correlated_genes(sheet$subject, r)
  weights <- NULL
  if (grepl("alike", name)) y <- y / sqrt(1 - r)
  if (grepl("weights", name)) {
    weights <- array(exp(rnorm(length(y), sd = 0.5)), dim(y))
    y <- replace(y / sqrt(weights), runif(length(y)) < 0.1, NA)
  }
  fit <- suppressWarnings(vash(y, design, weights = weights, block = sheet$subject))
  complete <- stats::complete.cases(fit$p.value)
  fit <- fit[complete, ]
  covers <- function(coef) rowSums(sign(confint(fit, coef))) == 0
  report(paste("vash, correlations", name), calibration(fit, r[complete], covers))
}

y <- correlated_genes(sheet$subject, mixed)
consensus <- limma::duplicateCorrelation(y[1:1000, ], design, block = sheet$subject)
consensus <- consensus$consensus.correlation
fit <- limma_repeated(y, design, sheet$subject, consensus)
report(
  "duplicateCorrelation(), correlations 0.05 and 0.9",
  calibration(fit, mixed, function(coef) fit$p.value[, coef] > 0.05)
)
