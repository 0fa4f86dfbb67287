# From a formula to a design matrix.

#' The design of a formula, with the attribute `study` that contrasts and summaries read
#'
#' `study` is a list of the `terms`' labels, and of the `factors`. Each of those is a list of its
#' `values`, the number of its own `term` (or `NA`), and whether it `interacts` with another.
#'
#' @param formula A one-sided formula.
#' @param experiment A list from `with_sample_sheet()`.
#' @noRd
formula_design <- function(formula, experiment) {
  frame <- formula_frame(formula, experiment)
  terms <- attr(frame, "terms")
  design <- in_formula(stats::model.matrix(terms, frame), frame)
  membership <- attr(terms, "factors")
  is_factor <- vapply(frame, function(x) is.factor(x) || is.character(x) || is.logical(x), NA)
  factors <- if (length(membership) > 0) {
    lapply(which(is_factor & rowSums(membership) > 0), function(j) {
      order <- attr(terms, "order") * (membership[j, ] > 0)
      report_slips(levels(factor(frame[[j]])), names(frame)[j])
      list(values = factor(frame[[j]]), term = match(1, order), interacts = any(order > 1))
    })
  }
  structure(design, study = list(terms = attr(terms, "term.labels"), factors = factors))
}

#' The variables of a formula, each in the samples' order
#'
#' @inheritParams formula_design
#' @noRd
formula_frame <- function(formula, experiment) {
  if (length(formula) != 2) {
    abort("value", "The formula in `design` must be one-sided, like `~ group`.")
  }
  refuse_special_terms(formula[[2]])
  table <- sample_table(experiment, all.vars(formula))
  terms <- in_formula(stats::terms(formula, data = table), table)
  evaluate <- function(code) in_formula(eval(code, table, environment(formula)), table)
  line_up <- function(code) {
    if (is.name(code) && as.character(code) %in% names(table)) return(evaluate(code))
    operator <- if (is.call(code)) deparse1(code[[1]]) else ""
    arg <- deparse1(code)
    if (operator %in% c("$", "[[", "[") && is.data.frame(sheet <- evaluate(code[[2]]))) {
      # Rows that the user has picked are in the order that they chose.
      if (operator != "[" || !nzchar(deparse1(code[[3]]))) {
        code[[2]] <- in_sheet_order(sheet, experiment, deparse1(code[[2]]))
      }
      return(evaluate(code))
    }
    composite <- is.call(code) && !operator %in% c("$", "[[", "[", "@", "function", "::", "with")
    # The parts of a call come first, since it may combine them or drop their names.
    if (composite) {
      given <- which(nzchar(as.character(code)))[-1]
      code[given] <- lapply(as.list(code)[given], line_up)
    }
    value <- evaluate(code)
    named <- length(names(value)) + length(rownames(value)) > 0
    if (is.atomic(value) && (named || !composite)) value <- in_sample_order(value, experiment, arg)
    if (is.language(value)) code else plain_numbers(value)
  }
  variables <- lapply(as.list(attr(terms, "variables"))[-1], line_up)
  attr(terms, "predvars") <- as.call(c(quote(list), variables))
  # Missing values are kept, so that the error can name their samples.
  in_formula(
    stats::model.frame(terms, table, na.action = stats::na.pass, drop.unused.levels = TRUE), table
  )
}

#' Run some `code`, and explain R's own errors in it by the columns of a data frame, `table`
#' @noRd
in_formula <- function(code, table) {
  withCallingHandlers(code, error = function(error) {
    if (inherits(error, "vash_error")) return()
    abort(
      "value", "The formula in `design` cannot be evaluated.", conditionMessage(error),
      if (length(table) > 0) sprintf("The sample data have columns %s.", toString(names(table)))
    )
  })
}

#' Show the levels of a factor that differ only in case or in spaces
#'
#' @param levels A character vector.
#' @param name A string: the factor's name.
#' @noRd
report_slips <- function(levels, name) {
  plain <- tolower(gsub("[[:space:]\u00a0]", "", levels))
  alike <- plain %in% plain[duplicated(plain)]
  if (!any(alike)) return(invisible())
  inform(
    "levels", sprintf("Some levels of `%s` differ only in case or in spaces.", name),
    sprintf("They are %s.", first_few(levels[alike][order(plain[alike])], 6)),
    "They are fitted as separate groups. If that is a slip, correct the sample sheet."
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
