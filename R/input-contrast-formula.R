# Contrasts from a formula: the pairs of a factor's levels, or those that span a term.

#' The contrasts of a `formula` such as `~ genotype`, `~ genotype | diet` or `~ genotype:diet`
#'
#' @param grid A list from `reference_grid()`.
#' @return A numeric matrix with a named column for each.
#' @noRd
formula_contrasts <- function(formula, grid) {
  text <- deparse1(formula)
  code <- if (length(formula) == 2 && !"." %in% all.vars(formula)) formula[[2]] else 1
  sides <- if (is_call_to(code, "|")) as.list(code)[-1] else list(code, 1)
  terms <- formula_terms(sides[[1]], text, grid)
  by <- unique(unlist(formula_terms(sides[[2]], text, grid)))
  if (length(terms) == 0) refuse_contrast_formula(text, grid)
  if (!all(by %in% setdiff(names(grid$levels), unlist(terms)))) {
    refuse_contrast(
      text, "After the `|` must come factors, other than those that are compared.", grid
    )
  }
  named <- c(unlist(terms), by)
  contrasts <- do.call(cbind, lapply(terms, term_contrasts, by, named, text, grid))
  `rownames<-`(contrasts, colnames(grid$design))
}

#' The terms of some `code`, as a list of character vectors of the model's variables
#'
#' @param text A string: the whole formula.
#' @inheritParams formula_contrasts
#' @noRd
formula_terms <- function(code, text, grid) {
  terms <- stats::terms(one_sided(code))
  known <- term_variables(attr(grid[["frame"]], "terms"))
  known <- stats::setNames(known, names(grid[["frame"]]))[names(grid$usual)]
  variables <- vapply(term_variables(terms), function(own) {
    same <- vapply(known, identical, NA, own)
    # `dose` will do for `factor(dose)`, and `age` for `ns(age, 3)`.
    alike <- vapply(known, function(x) {
      is.call(x) && if (is.name(own)) all.vars(own) %in% all.vars(x) else same_inputs(x, own)
    }, NA)
    if (!any(same) && sum(alike) != 1) refuse_contrast_formula(text, grid)
    names(known)[if (any(same)) same else alike]
  }, "")
  lapply(attr(terms, "term.labels"), function(term) variables[attr(terms, "factors")[, term] > 0])
}

#' Whether two calls are of one function and the same variables, whatever their other arguments
#' @noRd
same_inputs <- function(a, b) {
  name <- function(x) sub(".*::", "", deparse1(x[[1]]))
  name(a) == name(b) && identical(all.vars(a), all.vars(b))
}

refuse_contrast_formula <- function(text, grid) {
  abort(
    "value", "A formula in `contrasts` must name variables of the formula in `design`.",
    sprintf("It is `%s`.", text),
    if (length(grid$usual) > 0) sprintf("The variables are %s.", toString(names(grid$usual)))
  )
}

#' The contrasts of one term, within each combination of the levels of the factors `by`
#'
#' @param variables,by,named Character vectors: the term's variables, those factors, and all that
#'   the formula names.
#' @inheritParams formula_terms
#' @noRd
term_contrasts <- function(variables, by, named, text, grid) {
  nesting <- nesting_factors(variables, text, grid)
  compared <- setdiff(variables, nesting)
  by <- c(nesting, by)
  report_averaging(text, compared, by, grid)
  build <- function(all_pairs) {
    choices <- c(
      lapply(stats::setNames(nm = compared), comparisons, all_pairs, named, grid),
      lapply(stats::setNames(nm = by), single_levels, named, grid)
    )
    picks <- arrayInd(seq_len(prod(lengths(choices))), lengths(choices))
    contrasts <- lapply(seq_len(nrow(picks)), function(i) {
      grid_contrast(list(Map(`[[`, choices, picks[i, ])), 1, grid)
    })
    labels <- Map(function(x, j) names(x)[picks[, j]], choices, seq_along(choices))
    stats::setNames(contrasts, contrast_names(labels[compared], labels[by], grid))
  }
  contrasts <- build(all_pairs = length(variables) == 1)
  faults <- unlist(lapply(contrasts, attr, "fault"))
  if (length(faults) > 0) {
    # What is left of an interaction with empty cells can still be tested, as drop1() does.
    few <- prod(lengths(grid$usual[compared])^2, lengths(grid$usual[by])) < 1e5
    left <- if (length(variables) > 1 && few) Filter(\(x) is.null(attr(x, "fault")), build(TRUE))
    if (length(left) == 0 || length(by) > length(nesting)) {
      refuse_contrast(names(faults)[1], faults[[1]], grid)
    }
    contrasts <- left[independent_contrasts(do.call(cbind, left), grid$design + (grid$design == 0))]
    inform(
      "empty_cell",
      sprintf("Only %s of `%s` can be tested.", count_of(length(contrasts), "contrast"), text),
      sprintf("\"%s\" is left out. %s", names(faults)[1], faults[[1]])
    )
  }
  do.call(cbind, contrasts)
}

#' Those of a term's `variables` within whose levels the others have effects of their own
#'
#' In `~ diet + diet:age` each diet has its own slope, and `diet:age` stands for all of those.
#'
#' @inheritParams term_contrasts
#' @noRd
nesting_factors <- function(variables, text, grid) {
  if (length(variables) == 1) return(character())
  inside <- grid$codes > 0
  holds <- colSums(inside[variables, , drop = FALSE]) == length(variables)
  if (!any(holds)) {
    refuse_contrast(
      text, sprintf("The design has no interaction of %s.", toString(variables)), grid
    )
  }
  own <- holds & colSums(inside) == length(variables)
  nesting <- variables[rowSums(grid$codes[variables, own, drop = FALSE] == 2) > 0]
  # With a mean for each cell, as in `~ 0 + genotype:diet`, no factor is nested in another.
  nesting <- intersect(nesting, names(grid$levels))
  if (length(nesting) < length(variables)) nesting else character()
}

#' The named settings that compare a variable's levels, or give its slopes
#'
#' @param name A string: the variable.
#' @param all_pairs A flag: compare each later level with each earlier one, or just with the first?
#' @inheritParams term_contrasts
#' @noRd
comparisons <- function(name, all_pairs, named, grid) {
  size <- length(grid$usual[[name]]) - 1
  levels <- grid$levels[[name]]
  if (is.null(levels)) {
    suffixes <- if (size > 1) gene_labels(colnames(grid$frame[[name]]), size)
    slopes <- lapply(seq_len(size), setting, size = size, mass = 0)
    return(stats::setNames(slopes, paste0(name, suffixes)))
  }
  pairs <- if (all_pairs) utils::combn(size, 2) else rbind(1, 2:size)
  labels <- paste(levels[pairs[2, ]], "-", levels[pairs[1, ]])
  if (shares_levels(name, named, grid)) labels <- paste0(name, ": ", labels)
  stats::setNames(Map(setting, size, pairs[2, ], pairs[1, ]), labels)
}

#' The same for a factor's levels, one at a time. A level such as `2` needs the factor's name.
#' @noRd
single_levels <- function(name, named, grid) {
  levels <- grid$levels[[name]]
  unclear <- shares_levels(name, named, grid) || all(grepl("^([0-9.]+|TRUE|FALSE)$", levels))
  settings <- lapply(seq_along(levels), setting, size = length(levels))
  stats::setNames(settings, if (unclear) paste(name, "=", levels) else levels)
}

shares_levels <- function(name, named, grid) {
  any(grid$levels[[name]] %in% unlist(grid$levels[setdiff(named, name)]))
}

#' Names such as `"(KO - WT):(fat - chow) | female"`
#'
#' @param compared,by Named lists of character vectors: each variable's part in each name.
#' @inheritParams formula_contrasts
#' @noRd
contrast_names <- function(compared, by, grid) {
  factors <- length(compared) > 1 & names(compared) %in% names(grid$levels)
  compared[factors] <- lapply(compared[factors], sprintf, fmt = "(%s)")
  names <- do.call(paste, c(unname(compared), sep = ":"))
  if (length(by) == 0) names else paste(names, "|", do.call(paste, c(unname(by), sep = ", ")))
}
