# The time of lemma() beside eBayes(), with and without signal, and as the genes grow.
source(system.file("bench", "common.R", package = "vash"))
set.seed(1)

timed <- function(case, data, ..., rounds = 5) {
  fit <- two_groups_fit(data)
  arguments <- list(fit, 2, ...)
  seconds <- median_seconds(
    eBayes = function() limma::eBayes(fit),
    lemma = function() do.call(lemma, arguments),
    one_thread = function() withr::with_options(list(vash.threads = 1), do.call(lemma, arguments)),
    rounds = rounds
  )
  data.frame(
    case, genes = nrow(data$y), ms = 1000 * seconds[["lemma"]],
    us_per_gene = 1e6 * seconds[["lemma"]] / nrow(data$y),
    ratio = seconds[["lemma"]] / seconds[["eBayes"]],
    ratio_one_thread = seconds[["one_thread"]] / seconds[["eBayes"]]
  )
}

report("Time over that of eBayes()", list(
  timed("default, 3 a group", two_groups(1e5, 3)),
  timed("default, 6 a group", two_groups(1e5, 6)),
  timed("default, weak signal", two_groups(1e5, 3, psi = 1)),
  timed("default, no signal", two_groups(1e5, 3, p1 = 0)),
  timed("three components", two_groups(1e5, 3, p2 = 0.02), components = 3),
  timed("published", two_groups(1e5, 3), variance = "published")
))
report("Growth with the genes", lapply(c(1e4, 1e5, 1e6), function(genes) {
  timed("default", two_groups(genes, 3), rounds = if (genes < 1e6) 5 else 1)
}))
