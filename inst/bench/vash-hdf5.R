# A 2,000,000 by 200 matrix on disk: the time of vash() over that of reading it once, and the peak
# memory of the whole R process. It needs 3.2 GB of temporary space. The file is not compressed,
# which makes reading as fast, and the comparison as hard, as it can be.
source(system.file("bench", "common.R", package = "vash"))
options(vash.progress = FALSE)
set.seed(1)

size <- c(2000000L, 200L)
file <- tempfile(fileext = ".h5")
sink <- HDF5Array::HDF5RealizationSink(size, filepath = file, name = "y", level = 0)
grid <- DelayedArray::RegularArrayGrid(size, c(DelayedArray::chunkdim(sink)[1], size[2]))
noise <- matrix(rnorm(prod(dim(grid[[1L]]))), ncol = size[2])
for (i in seq_along(grid)) {
  block <- 8 + noise * sqrt(paper_scenarios$H$draw(nrow(noise)))
  sink <- DelayedArray::write_block(sink, grid[[i]], block)
}
y <- HDF5Array::HDF5Array(file, "y")
analyse <- function(y) vash(y, design = cbind(1, rep(0:1, ncol(y) / 2)))

seconds <- median_seconds(
  vash = function() analyse(y),
  read = function() for (i in seq_along(grid)) DelayedArray::read_block(y, grid[[i]]),
  rounds = 2
)
open_file <- as.function(list(bquote(HDF5Array::HDF5Array(.(file), "y"))))
report("2,000,000 by 200, from HDF5", data.frame(
  vash_s = seconds[["vash"]], read_s = seconds[["read"]],
  ratio = seconds[["vash"]] / seconds[["read"]],
  peak_mb = peak_megabytes(open_file, analyse)[["peak"]]
))
unlink(file)
