# Null splits of the serum metabolites, in which animals are crossed with batches, with effects
# added to a tenth of them. It needs VASH_TEST_DATA. lmerTest is slow, so it runs on 600 metabolites
# of the first few splits. Usage: Rscript inst/bench/mixed-trials.R [splits] [those with lmerTest]
source(system.file("bench", "common.R", package = "vash"))
splits <- as.integer(replace(c(40, 5), seq_along(commandArgs(TRUE)), commandArgs(TRUE)))
serum <- serum_batches()
if (is.null(serum)) stop("Set VASH_TEST_DATA to the folder of the real data sets.")
formula <- ~ species + treated + (1 | animal) + (1 | batch)

#' @param by A string: the grouping, of whose levels a random half is called treated.
#' @param split A number: the seed.
one_split <- function(by, split) {
  set.seed(split)
  options(vash.threads = 1)
  levels <- unique(serum$sheet[[by]])
  sheet <- cbind(
    serum$sheet, treated = 1 * serum$sheet[[by]] %in% sample(levels, length(levels) / 2)
  )
  fit_to <- function(y) suppressWarnings(vash(y, formula, "treated", data = sheet, trend = TRUE))
  null <- fit_to(serum$y)
  result <- c(rate = mean(null$p.value < 0.01, na.rm = TRUE) / 0.01, vash = NA, lmerTest = NA)
  if (split > splits[2]) return(result)
  changed <- runif(nrow(null)) < 0.1
  error <- median(null$stdev.unscaled * sqrt(null$s2.post), na.rm = TRUE)
  y <- serum$y + outer(changed * rnorm(nrow(null), sd = 4 * error), sheet$treated)
  rows <- sample(nrow(y), 600)
  peer <- vapply(lmer_tables(y[rows, ], formula, sheet), \(x) c(x["treated", 5], NA)[1], 0)
  found <- function(p) genes_found(p, changed[rows])
  replace(result, 2:3, c(found(fit_to(y)$p.value[rows]), found(peer)))
}

report("Null p < 0.01 over that rate, and true genes found", lapply(c("animal", "batch"), \(by) {
  runs <- parallel::mclapply(seq_len(splits[1]), one_split, by = by, mc.cores = 2)
  means <- rowMeans(simplify2array(runs), na.rm = TRUE)
  data.frame(by, t(means), ratio = means[["vash"]] / means[["lmerTest"]])
}))
