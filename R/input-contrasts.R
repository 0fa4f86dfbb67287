#' The checked contrasts, with a row for each column of the design
#'
#' @param contrasts A numeric matrix or vector, a character vector, or `NULL`.
#' @param design A numeric matrix.
#' @noRd
contrast_matrix <- function(contrasts, design) {
  if (is.null(contrasts)) return(NULL)
  if (is.character(contrasts)) contrasts <- parse_contrasts(contrasts, design)
  if (!is.numeric(contrasts) || NROW(contrasts) != ncol(design) || !all(is.finite(contrasts))) {
    abort(
      "value", "The contrasts must be finite numbers, with a row for each column of the design.",
      sprintf(
        "They are %s, and the design has %s.", describe(contrasts), count_of(ncol(design), "column")
      )
    )
  }
  if (all(contrasts == 0)) abort("value", "The contrasts must not be all zero.")
  in_design_order(as.matrix(contrasts), design)
}

#' Contrasts with their rows matched to the design's columns, by name if that is possible
#'
#' @param contrasts,design Numeric matrices.
#' @noRd
in_design_order <- function(contrasts, design) {
  own <- sub("^Intercept$", "(Intercept)", rownames(contrasts))
  columns <- sub("^Intercept$", "(Intercept)", colnames(design))
  if (length(own) == 0 || length(columns) == 0 || identical(own, columns)) return(contrasts)
  if (setequal(own, columns) && !anyDuplicated(own)) {
    return(contrasts[match(columns, own), , drop = FALSE])
  }
  if (!identical(make.names(own), make.names(columns))) {
    warn(
      "names", "The contrasts' row names are not the design's column names.",
      sprintf("The rows are %s, and the columns %s.", toString(own), toString(columns)),
      "They were matched by position. Check that they are in the same order."
    )
  }
  rownames(contrasts) <- colnames(design)
  contrasts
}

#' Contrasts from arithmetic on the design's column names
#'
#' `limma::makeContrasts()` would read the colon of an interaction as a sequence, and take a
#' misspelt name from the workspace.
#'
#' @param contrasts A character vector of expressions, whose names become the contrasts'.
#' @param design A numeric matrix.
#' @noRd
parse_contrasts <- function(contrasts, design) {
  columns <- colnames(design)
  read <- function(text) {
    tryCatch(
      {
        weights <- linear_terms(str2lang(text), columns)
        if (length(weights) == 1 || weights[1] != 0) stop("it has a constant term.", call. = FALSE)
        weights[-1]
      },
      error = function(error) {
        abort(
          "value", sprintf("The contrast \"%s\" cannot be read.", text), conditionMessage(error),
          if (is.null(columns)) "The design has no column names, so give numbers."
          else sprintf("The design's columns are %s.", toString(columns))
        )
      }
    )
  }
  labels <- unname(contrasts)
  named <- nzchar(names(contrasts))
  labels[named] <- names(contrasts)[named]
  weights <- vapply(contrasts, read, numeric(ncol(design)))
  matrix(weights, ncol(design), dimnames = list(Levels = columns, Contrasts = labels))
}

#' The constant and the weight of each column in a linear expression
#'
#' @param code A parsed expression.
#' @param columns A character vector of names.
#' @noRd
linear_terms <- function(code, columns) {
  if (is.numeric(code)) return(c(code, numeric(length(columns))))
  name <- gsub("`", "", deparse1(code), fixed = TRUE)
  spellings <- c(columns, make.names(sub("^[(]Intercept[)]$", "Intercept", columns)))
  at <- match(name, spellings)
  if (!is.na(at)) return(c(0, seq_along(columns) == (at - 1) %% length(columns) + 1))

  operator <- if (is.call(code)) deparse1(code[[1]]) else ""
  if (!operator %in% c("(", "+", "-", "*", "/")) stop(name, " is not a column.", call. = FALSE)
  terms <- lapply(as.list(code)[-1], linear_terms, columns)
  if (operator %in% c("*", "/")) {
    constant <- vapply(terms, function(x) all(x[-1] == 0), NA)
    scalar <- if (constant[2]) 2 else if (constant[1] && operator == "*") 1
    if (is.null(scalar)) stop("it is not linear.", call. = FALSE)
    terms[[scalar]] <- terms[[scalar]][1]
  }
  do.call(operator, terms)
}
