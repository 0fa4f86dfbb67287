# How the time of each method grows from 100,000 to 1,000,000 genes, beside that of eBayes().
#
# The small size is timed as ten data sets in a row, with their results kept. Both sizes then touch
# the same amount of fresh memory, and meet the garbage collector equally often. One small call by
# itself reuses memory that R and the caches already hold, and is timed too.
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)

# The work of ash() and lemma() grows with the components of the variances' prior, and more genes
# support more of those. Two humps give both sizes the same number.
#' @param genes A number.
two_fits <- function(genes) {
  replicate(2, simplify = FALSE, {
    with(simulate_expression(calibration_scenarios$humps, genes), limma::lmFit(y, design))
  })
}
small <- replicate(10, two_fits(1e5), simplify = FALSE)
large <- two_fits(1e6)

methods <- list(
  vash = function(fits) vash(fits[[1]]), ash = function(fits) ash(fits[[1]], 2),
  lemma = function(fits) lemma(fits[[1]], 2), bage = bage,
  eBayes = function(fits) limma::eBayes(fits[[1]])
)
report("From 100,000 to 1,000,000 genes", Map(function(name, run) {
  seconds <- median_seconds(
    one = function() run(small[[1]]), ten = function() lapply(small, run),
    large = function() run(large), rounds = 5
  )
  data.frame(
    method = name, small_ms = 1000 * seconds[["one"]], large_ms = 1000 * seconds[["large"]],
    over_one_call = seconds[["large"]] / seconds[["one"]],
    over_mean_of_ten = 10 * seconds[["large"]] / seconds[["ten"]]
  )
}, names(methods), methods))
