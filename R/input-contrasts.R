#' The checked contrasts, with a row for each column of the design
#'
#' @param contrasts A numeric matrix or vector, a character vector, a formula, or `NULL`.
#' @param design A numeric matrix.
#' @noRd
contrast_matrix <- function(contrasts, design) {
  if (is.null(contrasts)) return(report_repeated_columns(design))
  if (inherits(contrasts, "formula")) contrasts <- pairwise_contrasts(contrasts, design)
  if (is.character(contrasts)) contrasts <- parse_contrasts(contrasts, design)
  if (length(dim(contrasts)) == 2) contrasts <- as.matrix(contrasts)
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
  at <- name_order(own, columns, "contrasts", "column", strict = setequal(own, columns))
  for (name in if (is.null(at)) names(attr(design, "study")$factors)) {
    if (setequal(paste0(name, own), columns)) at <- match(columns, paste0(name, own))
  }
  if (!is.null(at)) {
    contrasts <- contrasts[at, , drop = FALSE]
  } else if (!identical(make.names(own), make.names(columns))) {
    warn(
      "names", "The contrasts' row names are not the design's column names.",
      sprintf("The rows are %s, and the columns %s.", toString(own), toString(columns)),
      "They were matched by position. Check that they are in the same order."
    )
  }
  rownames(contrasts) <- colnames(design)
  contrasts
}

#' Warn of columns of a numeric matrix, the `design`, that share a name
#' @noRd
report_repeated_columns <- function(design) {
  names <- setdiff(colnames(design)[duplicated(colnames(design))], "")
  if (length(names) > 0) {
    warn(
      "names", sprintf("The design has more than one column named %s.", first_few(names)),
      remedy = "Rename them: limma::topTable() would take the first in silence."
    )
  }
  NULL
}

#' The contrasts of text, which is arithmetic on the design's columns or on its factors' levels
#'
#' `limma::makeContrasts()` would read the colon of an interaction as a sequence, and take a
#' misspelt name from the workspace.
#'
#' @param contrasts A character vector of expressions, whose names become the contrasts'.
#' @param design A numeric matrix from `design_matrix()`.
#' @noRd
parse_contrasts <- function(contrasts, design) {
  labels <- unname(contrasts)
  named <- nzchar(names(contrasts))
  labels[named] <- names(contrasts)[named]
  weights <- vapply(contrasts, read_contrast, numeric(ncol(design)), design, name_spaces(design))
  matrix(weights, ncol(design), dimnames = list(Levels = colnames(design), Contrasts = labels))
}

#' Each later level less each earlier one, for every factor that a `formula` names
#'
#' @inheritParams parse_contrasts
#' @noRd
pairwise_contrasts <- function(formula, design) {
  factors <- attr(design, "study")$factors
  labels <- if (length(formula) == 2 && !"." %in% all.vars(formula)) {
    attr(stats::terms(formula), "term.labels")
  }
  # `dose` will do for `factor(dose)` and the like.
  inner <- vapply(names(factors), function(name) {
    if (grepl("(", name, fixed = TRUE)) c(all.vars(str2lang(name)), name)[1] else name
  }, "")
  at <- (match(gsub("`", "", labels), c(names(factors), inner)) - 1) %% length(factors) + 1
  if (length(at) == 0 || anyNA(at)) {
    abort(
      "value", "A formula in `contrasts` must name factors of the formula in `design`.",
      sprintf("It is `%s`.", deparse1(formula)),
      if (length(factors) > 0) sprintf("The factors are %s.", toString(names(factors)))
    )
  }
  do.call(cbind, lapply(names(factors)[at], function(name) {
    levels <- levels(factors[[name]]$values)
    pairs <- utils::combn(length(levels), 2)
    weights <- tryCatch(
      apply(pairs, 2, function(pair) {
        level_contrast(replace(numeric(length(levels)), pair, c(-1, 1)), name, design)
      }),
      error = function(error) refuse_contrast(deparse1(formula), conditionMessage(error), design)
    )
    labels <- paste(levels[pairs[2, ]], "-", levels[pairs[1, ]])
    shared <- sum(unlist(lapply(factors[at], function(f) levels(f$values))) %in% levels)
    if (shared > length(levels)) labels <- paste0(name, ": ", labels)
    matrix(weights, ncol(design), dimnames = list(Levels = colnames(design), Contrasts = labels))
  }))
}

#' The weights of the design's columns that give some weights of a factor's levels
#'
#' @param weights A numeric vector with a value for each level.
#' @param name A string: the factor's name.
#' @inheritParams parse_contrasts
#' @noRd
level_contrast <- function(weights, name, design) {
  study <- attr(design, "study")
  factor <- study$factors[[name]]
  term <- attr(design, "assign")
  if (factor$interacts) {
    stop(
      "`", name, "` is in an interaction, so its levels have no single meaning. Use the columns, ",
      "or paste the factors into one.", call. = FALSE
    )
  }
  # The other terms cancel from a comparison, but not from a level's mean.
  balanced <- abs(sum(weights)) <= 1e-8 * sum(abs(weights))
  if (!balanced && length(study$terms) > 1) {
    stop("the weights of the levels of `", name, "` must sum to zero.", call. = FALSE)
  }
  rows <- design[match(levels(factor$values), factor$values), , drop = FALSE]
  contrast <- c(weights %*% rows) * (term == factor$term | !balanced)
  scale <- pmax(apply(abs(design), 2, max), .Machine$double.xmin)
  outside <- qr.resid(qr(t(design) / scale), contrast / scale)
  if (sum(outside^2) > 1e-14 * sum((contrast / scale)^2)) {
    stop("`", name, "` is confounded with other terms of the design.", call. = FALSE)
  }
  contrast
}

#' @param text,reason Strings: a contrast, and why it cannot be read.
#' @inheritParams parse_contrasts
#' @noRd
refuse_contrast <- function(text, reason, design) {
  factors <- Filter(function(f) !f$interacts, attr(design, "study")$factors)
  levels <- vapply(factors, function(f) first_few(levels(f$values), 8), "")
  abort(
    "value", sprintf("The contrast \"%s\" cannot be read.", text), reason,
    c(
      if (is.null(colnames(design))) "The design has no column names, so give numbers."
      else sprintf("The design's columns are %s.", first_few(colnames(design), 30)),
      sprintf("The levels of `%s` are %s.", names(levels), levels),
      "Put backticks around a name to set it off from the arithmetic."
    )
  )
}
