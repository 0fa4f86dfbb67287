# Tables and matrices as plain numbers, and annotation that can be written to a file.

#' Whether a column is numeric. One that is wholly missing is read from a file as logical.
#'
#' @param column A vector.
#' @noRd
holds_numbers <- function(column) is.numeric(column) || (is.logical(column) && all(is.na(column)))

#' Whether text is a sample's values with a few words such as "n.d.", and not identifiers
#'
#' Identifiers may be numbers too, but then they are whole and seldom repeated.
#'
#' @param column A vector that is not numeric.
#' @noRd
are_measurements <- function(column) {
  if (!is.character(column) && !is.factor(column)) return(FALSE)
  text <- as.character(column)
  most_words <- 5
  if (sum(is.na(as_number(unique(utils::head(text, 100))))) > most_words) return(FALSE)
  numbers <- as_number(text)
  words <- unique(text[is.na(numbers) & !is.na(text)])
  numbers <- numbers[!is.na(numbers)]
  length(words) %in% seq_len(most_words) && length(numbers) > length(words) &&
    (mean(numbers %% 1 != 0, na.rm = TRUE) > 0.5 || mean(duplicated(numbers)) > 0.25)
}

#' @param text A character vector. What is not a number becomes `NA`.
#' @noRd
as_number <- function(text) suppressWarnings(as.numeric(text))

#' @param column A vector that is not numeric.
#' @param name A string: the column's name or position.
#' @noRd
refuse_text <- function(column, name) {
  text <- as.character(column)
  at <- which(!is.na(text) & is.na(as_number(text)))[1]
  abort(
    "type", "`y` must be a numeric matrix, or a table of numbers.",
    if (is.na(at)) sprintf("Column \"%s\" holds numbers as text.", name)
    else sprintf("Column \"%s\" has \"%s\" in row %s.", name, text[at], big(at)),
    paste(
      "For missing values, use NA. If the column is annotation, give a data frame, and in `data` a",
      "sample sheet that names the samples."
    )
  )
}

#' A base matrix, a sparse matrix or a `DelayedMatrix` of numbers
#'
#' @param values An object that must have two dimensions.
#' @noRd
numeric_values <- function(values) {
  if (length(dim(values)) == 2 && any(dim(values) == 0)) {
    abort("length", "`y` is empty.", sprintf("It is %s.", describe(values)))
  }
  values <- plain_numbers(values)
  refuse_text_columns(values)
  if (is_s4_class(values, "sparseMatrix")) return(values)
  if (length(dim(values)) == 2 && !is_delayed(values)) values <- as.matrix(values)
  type <- if (is_delayed(values)) DelayedArray::type(values) else typeof(values)
  if (length(dim(values)) != 2 || !(type %in% c("double", "integer") || holds_numbers(values))) {
    abort(
      "type",
      "`y` must be a numeric matrix, or a container of log-scale expression data.",
      paste0("It is ", describe(values), if (is.matrix(values)) paste(" of type", type), ".")
    )
  }
  values
}

#' @param table An object. Only a data frame or a character matrix is looked at.
#' @noRd
refuse_text_columns <- function(table) {
  if (!is.data.frame(table) && !(is.matrix(table) && is.character(table))) return(invisible())
  columns <- if (is.matrix(table)) asplit(table, 2) else table
  text <- which(!vapply(columns, holds_numbers, NA))
  if (length(text) == 0) return(invisible())
  has_words <- vapply(columns[text], function(x) anyNA(as_number(format(x[!is.na(x)]))), NA)
  at <- text[which.max(has_words)]
  refuse_text(columns[[at]], gene_labels(colnames(table), ncol(table))[at])
}

#' Any kind of table as a data frame of plain numbers and text. Row names that R forbids are lost.
#'
#' @param table A data frame, tibble, data.table, `DataFrame` or matrix.
#' @noRd
plain_table <- function(table) {
  if (is_s4_class(table, "DataFrame")) {
    names <- rownames(table)
    if (anyNA(names) || anyDuplicated(names)) rownames(table) <- NULL
    table <- S4Vectors::as.data.frame(table, optional = TRUE)
  }
  table <- as.data.frame(table)
  for (j in which(vapply(table, inherits, NA, "integer64"))) table[[j]] <- plain_numbers(table[[j]])
  table
}

#' Any object `x`, with the `integer64` of `data.table::fread()` turned into doubles
#'
#' That class keeps each integer's bits in a double. fread() makes it even if bit64, which can
#' convert it, is not installed.
#' @noRd
plain_numbers <- function(x) {
  if (!inherits(x, "integer64")) return(x)
  x <- unclass(x)
  bytes <- writeBin(as.vector(x), raw(), endian = "little")
  words <- matrix(readBin(bytes, "integer", 4 * length(x), 2, FALSE, "little"), 4)
  words[4, ] <- words[4, ] - 65536L * (words[4, ] >= 32768)
  x[] <- ((words[4, ] * 65536 + words[3, ]) * 65536 + words[2, ]) * 65536 + words[1, ]
  replace(x, x == -2^63, NA)
}

#' Gene annotation with each list column as text, so that a table of results can be written
#'
#' @param genes A data frame or a `DataFrame`. Anything else is left as it is.
#' @noRd
plain_annotation <- function(genes) {
  if (!is_frame(genes)) return(genes)
  genes <- plain_table(genes)
  as_text <- function(entry) {
    if (length(entry) == 0) NA_character_ else paste(as.character(unlist(entry)), collapse = ";")
  }
  for (j in which(vapply(genes, is.list, NA))) {
    column <- genes[[j]]
    genes[[j]] <- if (is.data.frame(column)) {
      as.matrix(plain_annotation(column))
    } else {
      vapply(column, as_text, "", USE.NAMES = FALSE)
    }
  }
  genes
}
