# Which gene is which. Every method asks here, whether it has data or a fit.

#' The genes' identifiers: their row names, or else the annotation's first column of names
#'
#' @param row_names A character vector, or `NULL`.
#' @param genes A data frame of annotation, or any other object for none.
#' @return A character vector, or `NULL`.
#' @noRd
gene_ids <- function(row_names, genes) {
  is_text <- function(column) is.character(column) || is.factor(column)
  if (!is.data.frame(genes) || ncol(genes) == 0 || !is_text(genes[[1]])) return(row_names)
  if (!is.null(row_names) && !are_row_numbers(row_names, genes)) return(row_names)
  ids <- Find(function(column) is_text(column) && !is_category(column), genes)
  if (is.null(ids)) row_names else as.character(ids)
}

#' Whether a vector of text sorts the genes into a few kinds, such as chromosomes
#'
#' Identifiers may repeat, as a protein does over its peptides, but none has over 3% of the rows.
#' @noRd
is_category <- function(column) {
  text <- as.character(column[sample_rows(length(column), 5000)])
  counts <- tabulate(match(text, text, incomparables = c(NA, "")))
  sum(counts > 0) <= sum(counts) / 2 && max(counts) >= 0.03 * sum(counts)
}

#' Whether row names are only the row numbers that filtering or sorting leaves behind
#'
#' Numeric identifiers, such as Entrez's, start higher and lie much further apart.
#'
#' @inheritParams gene_ids
#' @noRd
are_row_numbers <- function(row_names, genes) {
  if (is.na(as_number(row_names[1]))) return(FALSE)
  numbers <- as_number(row_names)
  if (anyNA(numbers) || any(numbers < 1 | numbers %% 1 != 0)) return(FALSE)
  # R itself stores row numbers as integers. A table of genes has under 100,000 rows, and a filter
  # of any longer one keeps over a hundredth.
  if (is.integer(.row_names_info(genes, 0L)) && max(numbers) <= max(1e5, 100 * length(numbers))) {
    # Beside other annotation, a column with many repeats names the rows less well than numbers do.
    return(ncol(genes) == 1 || mean(duplicated(genes[[1]])) < 0.5)
  }
  # edgeR numbers rows with text. These need to look like a filter that kept over a twentieth, and
  # the annotation must be fit to replace them.
  spacing <- max(numbers) / length(numbers)
  spacing <= 20 && min(numbers) <= 20 * spacing && are_distinct_names(as.character(genes[[1]]))
}

#' @param names A character vector, or `NULL`.
#' @noRd
are_distinct_names <- function(names) {
  !is.null(names) && !anyNA(names) && all(nzchar(names)) && !anyDuplicated(names)
}

#' @param fit A limma fit, or a list of its fields.
#' @noRd
fit_gene_ids <- function(fit) gene_ids(rownames(fit$coefficients), fit[["genes"]])
