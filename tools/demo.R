# The analysis behind tools/demo. Its argument is the file for the plot.
library(vash)
for (file in c("real-data.R", "trials.R")) source(system.file("simulate", file, package = "vash"))

cat("\nALL leukaemia data (Chiaretti et al. 2004): B cells, BCR/ABL against NEG\n\n")
leukaemia <- all_leukaemia()
fit <- vash(limma::lmFit(leukaemia$y, leukaemia$design))
print(summary(fit))

cat("\nTop probes:\n")
print(limma::topTable(fit, coef = 2), digits = 3)

file <- commandArgs(trailingOnly = TRUE)[1]
png(file, width = 1400, height = 1100, res = 150)
plot(fit)
invisible(dev.off())
cat("\nThe plot is in", file, "\n")

cat("\n")
writeLines(strwrap(paste(
  "With 79 patients each gene knows its own variance. Small experiments gain more, from earlier",
  "ones. Here four B-cell patients of one subtype are drawn and split into two groups of two. The",
  "noise is real, but there is no real effect: effects are added to a tenth of the probes. The",
  "reference is 10 T-cell patients. limma is robust, and its trend follows either the intensity or",
  "the reference. vash() takes both at once, and matches the reference's genes by identifier."
), 90))
set.seed(1)
groups <- all_groups()
draws <- replicate(20, {
  reference <- groups$t_cell[, sample(ncol(groups$t_cell), 10)]
  compare_reference(add_effects(null_split(groups$b_cell, 2)), reference)
})
means <- round(apply(draws[1:3, , ], 1:2, mean))
rownames(means) <- c(
  "Found at equal false shares", "True at adjusted p of 0.05", "False at adjusted p of 0.05"
)
cat("\nMean of 20 draws:\n")
print(means)
cat("\n")
writeLines(strwrap(paste(
  "Added effects flatter a reference, since real changes favour variable genes. On the real",
  "differences between ALL's B and T cells it gains next to nothing: see vignette(\"real-data\")."
), 90))
