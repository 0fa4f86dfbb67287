# Reading the data sample by sample, as a normalisation must.

#' What `over_samples()` reads
#'
#' @param source A list from `new_source()`, with any `lengths`.
#' @param kept A logical vector of the genes to use.
#' @param typical_lengths A numeric vector: the geometric mean of each gene's lengths.
#' @noRd
sample_columns <- function(source, kept = source$kept, typical_lengths = NULL) {
  lengths <- if (is.null(source$lengths)) matrix(0, 0, 0) else source$lengths
  if (is.integer(lengths)) storage.mode(lengths) <- "double"
  list(
    values = source$values, lengths = lengths, kept = kept,
    typical_lengths = as.double(typical_lengths)
  )
}

#' Apply a function to runs of samples that fit in memory, and join its results
#'
#' @param table A list from `sample_columns()`.
#' @param f A function of such a list in memory, and of the positions of the samples that it has.
#' @noRd
over_samples <- function(table, f) {
  samples <- seq_len(ncol(table$values))
  if (is.matrix(table$values) && is.matrix(table$lengths)) return(f(table, samples))
  on_disk <- Filter(is_delayed, table[c("values", "lengths")])
  bytes <- if (length(on_disk) > 0) DelayedArray::getAutoBlockSize() else 5e7
  runs <- runs_of(samples, max(floor(bytes / 8 / sum(table$kept)), 1))
  unlist(lapply(runs, function(at) f(some_samples(table, at), at)))
}

#' A list from `sample_columns()` in memory, with its kept genes and the samples numbered `at`
#' @noRd
some_samples <- function(table, at) {
  rows <- which(table$kept)
  read <- function(x) if (length(x) == 0) x else unname(as.matrix(x[rows, at, drop = FALSE]))
  list(
    values = read(table$values), lengths = read(table$lengths) + 0, kept = rep(TRUE, length(rows)),
    typical_lengths = take_rows(table$typical_lengths, rows)
  )
}

#' The kept genes' counts in the sample at the position `at`, each over its relative length
#' @noRd
read_sample <- function(table, at) {
  part <- some_samples(table, at)
  c(part$values / relative_lengths(part))
}

#' The lengths of a list from `some_samples()` over each gene's typical one, or 1 if it has none
#' @noRd
relative_lengths <- function(part) {
  if (length(part$lengths) == 0) 1 else part$lengths / part$typical_lengths
}
