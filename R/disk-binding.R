# Joining what the blocks of rows gave.

#' Join the results of `fit_rows()` for some blocks, each field according to its shape
#'
#' @param parts A list of such results, in their order.
#' @noRd
bind_parts <- function(parts) {
  if (length(parts) == 1) return(parts[[1]])
  join <- function(group, bind) {
    fields <- function(...) if (is.matrix(..1)) bind(...) else c(...)
    do.call(Map, c(fields, lapply(parts, `[[`, group)))
  }
  binders <- list(genes = rbind, separate = cbind, pooled = rbind)
  c(Map(join, names(binders), binders), parts[[1]]["shared"])
}

#' @param whole A list from `bind_parts()`.
#' @param rows An integer vector: the rows of the data that it has, in its order.
#' @noRd
in_row_order <- function(whole, rows) {
  if (!is.unsorted(rows)) return(whole)
  whole$separate <- lapply(whole$separate, take_columns, order(rows[whole$genes$separate]))
  whole$genes <- lapply(whole$genes, take_rows, order(rows))
  whole
}

#' A per-gene field of some blocks' results, in the order of the data
#'
#' @param parts A list of lists, from `over_blocks()`.
#' @param name A string: a field with a value or a row for each gene.
#' @param source The list that was passed over.
#' @noRd
bind_genes <- function(parts, name, source) {
  pieces <- lapply(parts, `[[`, name)
  if (length(pieces) == 1 && !is.unsorted(source$blocks[[1]])) return(pieces[[1]])
  whole <- if (is.matrix(pieces[[1]])) do.call(rbind, pieces) else unlist(pieces)
  take_rows(whole, order(unlist(source$blocks)))
}

#' As `bind_genes()`, for every field of the `parts`
#' @noRd
bind_fields <- function(parts, source) {
  lapply(stats::setNames(nm = names(parts[[1]])), \(name) bind_genes(parts, name, source))
}
