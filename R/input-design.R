#' The checked design matrix
#'
#' @param design A matrix, a formula or `NULL`.
#' @param experiment A list from `read_experiment()`.
#' @noRd
design_matrix <- function(design, experiment) {
  samples <- ncol(experiment$values)
  if (is.null(design)) design <- experiment$design
  if (is.null(design)) design <- matrix(1, samples, 1)
  if (inherits(design, "formula")) design <- formula_design(design, experiment$samples, samples)
  report_grouping(design)
  if (is.data.frame(design) || (is.numeric(design) && is.null(dim(design)))) {
    design <- as.matrix(design)
  }
  if (!is.matrix(design) || !is.numeric(design) || ncol(design) == 0) {
    abort(
      "type", "`design` must be a numeric matrix or a formula.",
      sprintf("It is %s.", describe(design)), "For a grouping, write `design = ~ group`."
    )
  }
  if (nrow(design) != samples) {
    abort(
      "length", "`design` must have a row for each sample.",
      sprintf(
        "It has %s, and `y` has %s.", count_of(nrow(design), "row"), count_of(samples, "column")
      ),
      sample_count_hint(experiment, nrow(design))
    )
  }
  refuse_values(
    rowSums(!is.finite(design)) > 0, "design", "missing or infinite for any sample",
    colnames(experiment$values), "Leave those samples out, or fill in their values."
  )
  rank <- qr(design)$rank
  if (rank == 0) abort("value", "`design` must not be all zero.")
  if (rank == samples) {
    abort(
      "no_replicates", "`design` leaves no residual degrees of freedom.",
      remedy = "Variances need replicates: more samples than coefficients."
    )
  }
  design
}

#' Say so if the design is a vector that looks like group numbers. Negative values mean dye swaps.
#'
#' @param design Any object.
#' @noRd
report_grouping <- function(design) {
  if (!is.numeric(design) || !is.null(dim(design))) return(invisible())
  if (isTRUE(all(design >= 0)) && anyDuplicated(design) > 0 && length(unique(design)) > 1) {
    inform(
      "design", "`design` is a vector, so it is fitted as one slope with no intercept.",
      remedy = "If these are group numbers, write `design = ~ factor(group)`."
    )
  }
}

#' Why a table may have one sample more or fewer than the user thinks
#'
#' @param experiment A list from `read_experiment()`.
#' @param expected A number of samples.
#' @return A string, or `NULL`.
#' @noRd
sample_count_hint <- function(experiment, expected) {
  surplus <- ncol(experiment$values) - expected
  if (surplus == -1 && !is.null(experiment$id_column)) {
    sprintf(
      "Column \"%s\" holds text, so it was read as identifiers. A sample must be numeric.",
      experiment$id_column
    )
  } else if (surplus == 1 && is.null(experiment$ids)) {
    "If the first column holds numeric identifiers, make it text or row names."
  }
}

#' @param formula A one-sided formula.
#' @param table A data frame of sample data, or `NULL`.
#' @param samples A number.
#' @noRd
formula_design <- function(formula, table, samples) {
  if (length(formula) != 2) {
    abort("value", "The formula in `design` must be one-sided, like `~ group`.")
  }
  refuse_special_terms(formula[[2]])
  if (length(all.vars(formula)) == 0) table <- data.frame(row.names = seq_len(samples))
  tryCatch(
    {
      # Missing values are kept, so that the error can name their samples.
      frame <- stats::model.frame(
        formula, table, na.action = stats::na.pass, drop.unused.levels = TRUE
      )
      stats::model.matrix(attr(frame, "terms"), frame)
    },
    error = function(error) {
      abort(
        "value", "The formula in `design` cannot be evaluated.", conditionMessage(error),
        if (length(table) > 0) sprintf("The sample data have columns %s.", toString(names(table)))
      )
    }
  )
}

#' Refuse random effects and offsets, which `model.matrix()` would misread or drop in silence
#'
#' @param code The right side of a formula, or a part of it.
#' @noRd
refuse_special_terms <- function(code) {
  if (!is.call(code)) return(invisible())
  operator <- deparse1(code[[1]])
  found <- sprintf("It has `%s`.", deparse1(code))
  if (operator %in% c("|", "||", "Error")) {
    abort(
      "design", "The formula in `design` must not have random effects.", found,
      paste(
        "For pairs or blocks, add the factor as a fixed term. Or find their correlation with",
        "limma::duplicateCorrelation(), and use a fit from limma::lmFit(block = , correlation = )."
      )
    )
  }
  if (operator == "offset") {
    abort(
      "design", "The formula in `design` must not have an offset.", found,
      "Subtract it from the data."
    )
  }
  if (operator %in% c("(", "+", "-", "*", "/", ":", "^", "%in%")) {
    lapply(as.list(code)[-1], refuse_special_terms)
  }
  invisible()
}
