# Time and memory of a random intercept for 20,000 genes with weights, as the pairs grow tenfold.
source(system.file("bench", "common.R", package = "vash"))

rows <- lapply(c(150, 1500), function(pairs) {
  prepare <- eval(bquote(function() {
    set.seed(1)
    sheet <- visit_sheet(.(pairs), 2)
    weights <- matrix(runif(20000 * nrow(sheet), 0.5, 2), 20000)
    y <- correlated_genes(sheet$subject, runif(20000, 0, 0.9)) / sqrt(weights)
    design <- model.matrix(~ arm + time, sheet)
    list(y = y, design = design, weights = weights, block = sheet$subject)
  }), globalenv())
  work <- eval(quote(function(input) do.call(vash, input)), globalenv())
  memory <- peak_megabytes(prepare, work)
  input <- prepare()
  data.frame(
    pairs, seconds = median_seconds(function() work(input), rounds = 3),
    data_mb = 16 * length(input$y) / 2^20, extra_mb = memory[["peak"]] - memory[["before"]]
  )
})
report("20,000 genes with weights", rows)
