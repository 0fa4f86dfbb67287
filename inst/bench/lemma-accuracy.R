# The false discoveries and the power of lemma(), in the simulations of Bar et al. (2010).
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)
repeats <- 100

false_discoveries <- function(samples, variability) {
  sets <- replicate(repeats, two_groups(samples = samples, variability = variability), FALSE)
  changed <- unlist(lapply(sets, `[[`, "changed"))
  do.call(rbind, lapply(c("integrate", "published", "mode"), function(variance) {
    lfdr <- unlist(lapply(sets, function(data) {
      suppressMessages(lemma(data$y, data$group, variance = variance))$result$lfdr
    }))
    found <- lfdr <= 0.2
    data.frame(
      samples, variability, variance, found = sum(found) / repeats, false = mean(!changed[found]),
      claimed = mean(lfdr[found]), ratio = mean(!changed[found]) / mean(lfdr[found])
    )
  }))
}
report("Genes with lfdr <= 0.2", Map(false_discoveries, c(3, 6), rep(c("high", "low"), each = 2)))

# As in figure 1, the critical value is the 0.95 quantile of the null genes of all data sets.
power <- function(psi, variability) {
  genes <- do.call(rbind, replicate(repeats, simplify = FALSE, {
    data <- two_groups(psi = psi, variability = variability)
    result <- suppressMessages(lemma(data$y, data$group))
    cbind(result$result$log.lr, two_groups_oracle(data)$log.lr, data$changed, result$fit$signal)
  }))
  power <- apply(genes[, 1:2], 2, empirical_power, genes[, 3] == 1)
  data.frame(
    variability, psi, signal = mean(genes[, 4]), RR = power[1], oracle = power[2],
    shortfall = power[2] - power[1]
  )
}
report("Power at size 0.05", Map(power, 0:6, rep(c("low", "high"), each = 7)))

settings <- expand.grid(samples = c(3, 6), p1 = c(0.05, 0.2))
report("The coverage of 95% intervals, in 200 data sets", Map(function(samples, p1) {
  covered <- replicate(200, {
    data <- two_groups(2000, samples, p1 = p1)
    ends <- confint(suppressWarnings(lemma(data$y, data$group)))[1:6, ]
    truth <- data$truth[1:6]
    !is.na(ends[, 1]) & ends[, 1] <= truth & truth <= ends[, 2]
  })
  data.frame(samples, p1, t(rowMeans(covered)))
}, settings$samples, settings$p1))
