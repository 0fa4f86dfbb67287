# Cutting the rows into blocks that follow the chunks of a file, so that each is read once.

#' The rows of each block
#'
#' @param values A matrix, a sparse matrix or a `DelayedMatrix`.
#' @param weights The same, or `NULL`.
#' @param workers A number. Each should get a block.
#' @return A list of integer vectors. The rows of a sorted or shuffled file are not in order.
#' @noRd
row_blocks <- function(values, weights, workers) {
  on_disk <- Filter(is_delayed, list(values, weights))
  bytes <- if (length(on_disk) > 0) DelayedArray::getAutoBlockSize() else 5e7
  rows_in <- function(bytes) max(floor(bytes / 8 / ncol(values)), 1)
  wanted <- min(rows_in(bytes), ceiling(nrow(values) / workers))
  bands <- tallest_bands(lapply(on_disk, chunk_bands))
  if (length(bands) != nrow(values)) return(runs_of(seq_len(nrow(values)), wanted))

  rows <- order(bands)
  heights <- tabulate(bands)
  ends <- cumsum(heights[heights > 0])
  # A band of chunks is read whole up to this size, since splitting it multiplies the reading.
  most <- rows_in(max(5e8, 5 * bytes))
  report_tall_chunks(max(heights), most)
  blocks <- list()
  done <- 0
  while (done < length(rows)) {
    end <- ends[max(findInterval(done + wanted, ends), findInterval(done, ends) + 1)]
    height <- end - done
    blocks <- c(blocks, runs_of(rows[(done + 1):end], ceiling(height / ceiling(height / most))))
    done <- end
  }
  blocks
}

#' @param x A vector, to cut into a list of consecutive parts.
#' @param size A number: the length of each but the last.
#' @noRd
runs_of <- function(x, size) {
  starts <- seq.int(1, by = size, length.out = ceiling(length(x) / size))
  lapply(starts, function(from) x[from:min(from + size - 1, length(x))])
}

#' @param height,most Numbers of rows: in the tallest band of chunks, and in a block.
#' @noRd
report_tall_chunks <- function(height, most) {
  if (height <= most) return(invisible())
  inform(
    "chunks",
    sprintf(
      "The file's chunks are %s rows tall, so each is read %d times.", big(height),
      ceiling(height / most)
    ),
    remedy = "Write it with fewer rows per chunk, or raise DelayedArray::setAutoBlockSize()."
  )
}

#' For each row, which band of the file's chunks it lies in; or `NULL` if there are no chunks
#'
#' `DelayedArray::chunkdim()` loses sight of the chunks after a subset or a binding, so this follows
#' the delayed operations down to the file.
#'
#' @param x A `DelayedArray`, a delayed operation, or a seed.
#' @param along A number: the dimension of `x` that becomes the rows.
#' @noRd
chunk_bands <- function(x, along = 1) {
  if (is.na(along)) return(NULL)
  if (is_s4_class(x, "DelayedSubset") && !is.null(x@index[[along]])) {
    return(chunk_bands(x@seed, along)[x@index[[along]]])
  }
  if (is_s4_class(x, "DelayedAperm")) return(chunk_bands(x@seed, x@perm[along]))
  if (is_s4_class(x, "DelayedUnaryOp")) return(chunk_bands(x@seed, along))
  if (is_s4_class(x, "DelayedNaryOp")) {
    bands <- lapply(x@seeds, chunk_bands, along)
    if (!is_s4_class(x, "DelayedAbind") || x@along != along) return(tallest_bands(bands))
    # Stacked parts keep their own bands, and each row in memory is a band by itself.
    stack <- function(above, i) {
      c(above, max(above, 0L) + tallest_bands(list(bands[[i]], seq_len(dim(x@seeds[[i]])[along]))))
    }
    return(Reduce(stack, seq_along(bands), integer()))
  }
  height <- DelayedArray::chunkdim(x)[along]
  if (length(height) == 1) (seq_len(dim(x)[along]) - 1L) %/% max(height, 1L) + 1L
}

#' @param bands A list of results of `chunk_bands()`, for the same rows.
#' @noRd
tallest_bands <- function(bands) {
  bands <- bands[lengths(bands) > 0]
  if (length(bands) > 0) bands[[which.max(vapply(bands, function(x) max(tabulate(x)), 0))]]
}
