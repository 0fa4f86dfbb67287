# A 2,000,000 by 200 matrix on disk: the time of vash() over that of reading it once, and the peak
# memory of the whole R process. It needs 6.4 GB of temporary space. The files are not compressed,
# which makes reading as fast, and the comparison as hard, as it can be.
# Usage: Rscript inst/bench/vash-hdf5.R [genes]
source(system.file("bench", "common.R", package = "vash"))
options(vash.progress = FALSE)
set.seed(1)

size <- as.integer(c(c(as.numeric(commandArgs(trailingOnly = TRUE)), 2e6)[1], 200))
design <- cbind(1, rep(0:1, size[2] / 2))

#' @param block_of A function of a number of rows that gives a matrix.
#' @param chunk An integer vector: the chunks' dimensions, or `NULL` for the default.
write_file <- function(block_of, chunk = NULL) {
  file <- tempfile(fileext = ".h5")
  sink <- HDF5Array::HDF5RealizationSink(
    size, filepath = file, name = "y", level = 0, chunkdim = chunk
  )
  grid <- DelayedArray::RegularArrayGrid(size, c(DelayedArray::chunkdim(sink)[1], size[2]))
  for (i in seq_along(grid)) {
    sink <- DelayedArray::write_block(sink, grid[[i]], block_of(nrow(grid[[i]])))
  }
  HDF5Array::HDF5Array(file, "y")
}

#' @param name A string.
#' @param y,weights `DelayedMatrix` objects. `weights` may be `NULL`.
compare <- function(name, y, weights = NULL) {
  grid <- DelayedArray::RegularArrayGrid(size, c(DelayedArray::chunkdim(y)[1], size[2]))
  read <- function(x) for (i in seq_along(grid)) DelayedArray::read_block(x, grid[[i]])
  analyse <- function(data) vash(data$y, data$design, weights = data$weights)
  environment(analyse) <- globalenv()
  data <- list(y = y, design = design, weights = weights)
  seconds <- median_seconds(
    vash = function() analyse(data), read = function() lapply(c(list(y), weights), read), rounds = 2
  )
  saved <- tempfile()
  saveRDS(data, saved)
  data.frame(
    data = name, vash_s = seconds[["vash"]], read_s = seconds[["read"]],
    ratio = seconds[["vash"]] / seconds[["read"]],
    peak_mb = peak_megabytes(as.function(list(call("readRDS", saved))), analyse)[["peak"]]
  )
}

noise <- matrix(rnorm(2e4 * size[2]), ncol = size[2])
values <- function(rows) 8 + noise[rep_len(1:2e4, rows), ] * sqrt(paper_scenarios$H$draw(rows))
gaps <- replace(0 * noise, runif(length(noise)) < 0.1, NA)

y <- write_file(values)
weights <- write_file(function(rows) exp(noise[rep_len(2e4:1, rows), ] / 2))
rows <- list(compare("complete", y), compare("weights, on disk too", y, weights))
unlink(c(DelayedArray::path(y), DelayedArray::path(weights)))
y <- write_file(function(rows) values(rows) + gaps[rep_len(1:2e4, rows), ])
report("From HDF5", c(rows, list(compare("a tenth missing", y))))
unlink(DelayedArray::path(y))

size <- c(400000L, 48L)
noise <- noise[, 1:48]
y <- write_file(values, chunk = c(size[1], 1L))
keep <- runif(size[1]) < 0.8
suppressMessages(DelayedArray::setAutoBlockSize(2e7))
seconds <- median_seconds(
  whole = function() vash(y, design[1:48, ]), subset = function() vash(y[keep, ], design[1:48, ]),
  rounds = 3
)
report("Four fifths of the rows of 400,000 by 48, in chunks of one column", data.frame(
  whole_s = seconds[["whole"]], subset_s = seconds[["subset"]],
  ratio = seconds[["subset"]] / seconds[["whole"]]
))
