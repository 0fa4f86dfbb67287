null_counts <- function(genes = 2000, samples = 8, level = 4.5, size = 15) {
  means <- outer(exp(rnorm(genes, level, 1.5)), runif(samples, 0.6, 1.6))
  names <- list(paste0("gene", seq_len(genes)), paste0("S", seq_len(samples)))
  matrix(rnbinom(genes * samples, mu = means, size = size), genes, dimnames = names)
}

prepared <- function(counts, design) {
  with_tmm(edgeR::DGEList(counts[edgeR::filterByExpr(counts, design), ]))
}

found <- function(fit, coef = 2) sum(p.adjust(fit$p.value[, coef], "BH") < 0.05, na.rm = TRUE)
