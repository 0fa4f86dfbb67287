# Which gene is which. Every method asks here, whether it has data or a fit.

#' The genes' identifiers: their row names, or else the text in the first column of the annotation
#'
#' @param row_names A character vector, or `NULL`.
#' @param genes A data frame of annotation, or any other object for none.
#' @return A character vector, or `NULL`.
#' @noRd
gene_ids <- function(row_names, genes) {
  first <- if (is.data.frame(genes) && ncol(genes) > 0) genes[[1]]
  if (!is.character(first) && !is.factor(first)) return(row_names)
  if (is.null(row_names) || are_row_numbers(row_names, genes)) as.character(first) else row_names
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
    # Beside other annotation, a column of a few values is a chromosome or a type of probe.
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
