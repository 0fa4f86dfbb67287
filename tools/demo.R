# The analysis behind tools/demo. Its argument is the file for the plot.
library(vash)
source(system.file("simulate", "real-data.R", package = "vash"))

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
