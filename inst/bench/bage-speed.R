# Time and memory of bage() and bage_test(), beside limma.
source(system.file("bench", "common.R", package = "vash"))
options(vash.progress = FALSE)
set.seed(1)

truth <- log_normal_variances(50000, 100)
rownames(truth) <- paste0("gene", seq_len(nrow(truth)))
ragged_df <- array(sample(2:8, length(truth), replace = TRUE), dim(truth))
holes <- stats::runif(length(truth)) < 0.1

beside_squeeze <- function(case, s2, df, run = function() bage(s2, df)) {
  squeeze <- function() {
    for (i in seq_len(ncol(s2))) limma::squeezeVar(s2[, i], if (is.matrix(df)) df[, i] else df)
  }
  seconds <- suppressWarnings(suppressMessages(
    median_seconds(bage = run, limma = squeeze, rounds = 3)
  ))
  data.frame(case, t(seconds), ratio = seconds[["bage"]] / seconds[["limma"]])
}
s2 <- sample_variances(truth, 4)
fit <- limma::lmFit(simulate_study(truth[, 1:2])$ys[[1]], cbind(1, rep(0:1, each = 3)))
fits <- lapply(seq_len(ncol(s2)), function(i) replace(fit, "sigma", list(sqrt(s2[, i]))))
shuffled <- lapply(fits, function(fit) fit[sample.int(nrow(fit)), ])
report("Seconds for 50,000 genes by 100 experiments, against squeezeVar() on each column", list(
  beside_squeeze("one df", s2, 4),
  beside_squeeze("10% missing", replace(s2, holes, NA), 4),
  beside_squeeze("10% zero", replace(s2, holes, 0), 4),
  beside_squeeze("10% rounding error", replace(s2, holes, 1e-32), 4),
  beside_squeeze("df by gene", replace(sample_variances(truth, ragged_df), holes, NA), ragged_df),
  beside_squeeze("fits", s2, 4, function() bage(fits)),
  beside_squeeze("fits, each in its own order", s2, 4, function() bage(shuffled))
))
rm(truth, ragged_df, holes, s2, fits, shuffled)

report(
  "Seconds to test two experiments of 20,000 genes, against lmFit() of one",
  lapply(c(6, 12, 16, 40), function(samples) {
    study <- simulate_study(log_normal_variances(20000, 2), samples, changed = 0.1)
    test <- function() bage_test(study$ys, study$designs, 2, permutations = 1000)
    seconds <- median_seconds(
      both = test, lmFit = function() limma::lmFit(study$ys[[1]], study$designs[[1]]), rounds = 3
    )
    data.frame(
      samples, permutations = test()$tests$permutations[1], t(seconds),
      ratio_per_experiment = seconds[["both"]] / 2 / seconds[["lmFit"]]
    )
  })
)

report(
  "Peak megabytes of bage_test() on two experiments of 2,000 genes and 20 samples",
  lapply(c(100, 50000), function(permutations) {
    prepare <- function() simulate_study(log_normal_variances(2000, 2), 20)
    work <- eval(bquote(function(study) bage_test(study$ys, study$designs, 2, .(permutations))))
    data.frame(permutations, t(peak_megabytes(prepare, work)))
  })
)
