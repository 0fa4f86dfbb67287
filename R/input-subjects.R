# The subjects of a random intercept, from `(1 | subject)` in the formula or from `block`.

#' Take the random intercept out of a formula
#'
#' @param design The argument of `vash.matrix()`.
#' @return A list of the `design` without it, and its `grouping`: a one-sided formula, or `NULL`.
#' @noRd
split_random_term <- function(design) {
  if (!inherits(design, "formula") || length(design) != 2) return(list(design = design))
  parts <- split_terms(design[[2]])
  if (length(parts$random) == 0) return(list(design = design))
  term <- parts$random[[1]]
  nested <- is_call_to(term[[3]], c("/", "+", "*"))
  if (length(parts$random) > 1 || nested || !identical(deparse1(term[[2]]), "1")) {
    abort(
      "design", "The formula in `design` may have one random intercept, and no other random term.",
      sprintf("It has %s.", toString(sprintf("`(%s)`", vapply(parts$random, deparse1, "")))),
      "For random slopes, or nested or crossed terms, use variancePartition::dream()."
    )
  }
  grouping <- design
  grouping[[2]] <- term[[3]]
  design[[2]] <- if (is.null(parts$fixed)) 1 else parts$fixed
  list(design = design, grouping = grouping)
}

#' @param code The right side of a formula, or a part of it.
#' @return A list of the `fixed` terms, as code or `NULL`, and a list of the `random` ones.
#' @noRd
split_terms <- function(code) {
  if (is_call_to(code, "(") && is_call_to(code[[2]], c("|", "||"))) {
    return(list(random = list(code[[2]])))
  }
  if (!is_call_to(code, c("+", "-")) || length(code) != 3) return(list(fixed = code))
  left <- split_terms(code[[2]])
  right <- if (is_call_to(code, "+")) split_terms(code[[3]]) else list(fixed = code[[3]])
  sides <- c(left$fixed, right$fixed)
  # A minus stays even with nothing before it, as in `(1 | subject) - 1`.
  joined <- length(sides) == 2 || is_call_to(code, "-")
  fixed <- if (joined) as.call(c(code[[1]], sides)) else if (length(sides) == 1) sides[[1]]
  list(fixed = fixed, random = c(left$random, right$random))
}

#' Whether some `code` is a call to one of the functions in the character vector `names`
#' @noRd
is_call_to <- function(code, names) is.call(code) && deparse1(code[[1]]) %in% names

#' The error model that a call asks for
#'
#' @param grouping A formula from `split_random_term()`, or `NULL`.
#' @param settings A list from `model_settings()`.
#' @param experiment A list from `read_experiment()`.
#' @param model The fixed part of a list from `new_model()`.
#' @noRd
read_errors <- function(grouping, settings, experiment, model) {
  if (is.null(grouping) && is.null(settings$block)) {
    if (is.null(settings$correlation)) return(independent_errors())
    abort(
      "argument", "`correlation` needs the subjects whose samples are correlated.",
      remedy = "Add `(1 | subject)` to the formula, or give `block`."
    )
  }
  if (!is.null(grouping) && !is.null(settings$block)) {
    abort("argument", "Give the subjects either in the formula or as `block`, and not both.")
  }
  intercept_errors(read_subjects(grouping, settings, experiment, model))
}

#' The checked subjects of a random intercept
#'
#' @inheritParams read_errors
#' @return A list of their `name`, each sample's label `block` and `index` among the subjects, the
#'   residual `df` between and within subjects, and the `correlation` if it is given.
#' @noRd
read_subjects <- function(grouping, settings, experiment, model) {
  if (is.null(grouping)) grouping <- block_formula(settings$block)
  arg <- if (is.null(grouping)) "block" else deparse1(grouping[[2]])
  block <- subject_labels(grouping, settings$block, arg, experiment)
  index <- match(block, unique(block))
  # A sample without any value is no replicate.
  seen <- observed_samples(experiment, model$reduced_design)
  model$reduced_design <- model$reduced_design[seen, , drop = FALSE]
  seen_index <- match(block[seen], unique(block[seen]))
  df <- stratum_df(model$reduced_design, seen_index)
  refuse_unreplicated(df, seen_index, arg)
  report_lone_subjects(model, seen_index, unique(block[seen]))
  list(
    name = arg, block = block, index = index, df = df,
    correlation = check_correlation(settings$correlation, max(tabulate(index)))
  )
}

#' Which samples have a value and a weight; or all, if the `design`, a matrix, needs the others
#'
#' @inheritParams read_subjects
#' @noRd
observed_samples <- function(experiment, design) {
  seen <- known_sample_weights(experiment) > 0
  values <- experiment$values
  if (is.matrix(values) && anyNA(values)) {
    seen <- seen & vapply(seq_along(seen), function(j) !all(is.na(values[, j])), NA)
  }
  if (all(seen) || qr(design[seen, , drop = FALSE])$rank == ncol(design)) seen else seen | TRUE
}

#' The argument `block` as a one-sided formula, if it is one or names a column; or else `NULL`
#' @noRd
block_formula <- function(block) {
  if (inherits(block, "formula")) return(block)
  if (is.character(block) && length(block) == 1 && isTRUE(nzchar(block, keepNA = TRUE))) {
    stats::as.formula(call("~", as.name(block)), baseenv())
  }
}

#' Each sample's subject, as text in the samples' order
#'
#' @inheritParams read_subjects
#' @param block The argument of `vash.matrix()`, which is used if there is no `grouping`.
#' @param arg A string: what the user calls the subjects.
#' @noRd
subject_labels <- function(grouping, block, arg, experiment) {
  if (!is.null(grouping)) {
    frame <- formula_frame(grouping, experiment, if (is.null(block)) "design" else "block")
    # (1 | site:subject) has a subject for each combination.
    block <- if (length(frame) == 1) frame[[1]] else if (length(frame) > 1) interaction(frame)
  }
  if (is.null(block) || !is.atomic(block) || NCOL(block) > 1) {
    abort(
      "type", sprintf("`%s` must be a vector that gives each sample's subject.", arg),
      sprintf("It is %s.", describe(block))
    )
  }
  if (is.null(grouping)) block <- in_sample_order(block, experiment, arg)
  if (length(block) != ncol(experiment$values)) {
    abort(
      "length", sprintf("`%s` must have one value for each sample.", arg),
      sprintf("It has %s for %s.", count_of(length(block), "value"), first_samples(experiment))
    )
  }
  labels <- as.character(plain_numbers(block))
  refuse_values(
    is.na(block) | !nzchar(trimws(labels)), arg, "missing or empty", colnames(experiment$values),
    "Give a sample whose subject is unknown a label of its own, or leave it out."
  )
  report_slips(unique(labels), arg)
  labels
}

#' The residual degrees of freedom `between` and `within` subjects
#'
#' @param design A numeric matrix with independent columns.
#' @param index An integer vector: each sample's subject.
#' @noRd
stratum_df <- function(design, index) {
  basis <- qr.Q(qr(design))
  centred <- basis - group_means(basis, index)
  # The basis has lengths of 1, so lm()'s tolerance applies as it is.
  varying <- sum(svd(centred, 0, 0)$d > 1e-7)
  c(between = max(index) - ncol(design) + varying, within = length(index) - max(index) - varying)
}

#' A numeric matrix with each row replaced by the mean of its group, which `index` numbers from 1
#' @noRd
group_means <- function(x, index) (rowsum(x, index) / tabulate(index))[index, , drop = FALSE]

#' Refuse subjects whose variance cannot be told from that of the samples, or from the design
#'
#' @param df A numeric vector from `stratum_df()`.
#' @param arg A string: what the user calls the subjects.
#' @inheritParams stratum_df
#' @noRd
refuse_unreplicated <- function(df, index, arg) {
  refuse <- function(cause, remedy) {
    abort("design", sprintf("`%s` cannot be a random intercept.", arg), cause, remedy)
  }
  if (max(index) == 1) refuse("It has only one level.", "Leave it out.")
  if (max(index) == length(index)) {
    refuse("No subject has two samples.", "Leave it out: the samples are independent.")
  }
  if (df[["between"]] == 0) {
    refuse(
      "It is also a fixed term, or each group has one subject and so no replication.",
      "Make the subjects either a fixed or a random term. To compare groups, each needs several."
    )
  }
  if (df[["within"]] == 0) {
    refuse(
      "The design leaves no residual degrees of freedom within subjects.",
      "More subjects need a second sample. Or else keep one sample of each."
    )
  }
}

#' Warn of the tested groups that have one subject, whose own level then passes for the group's
#'
#' @inheritParams read_subjects
#' @inheritParams stratum_df
#' @param labels A vector: each subject's name.
#' @noRd
report_lone_subjects <- function(model, index, labels) {
  decomposition <- qr(model$reduced_design)
  sums <- rowsum(qr.Q(decomposition), index)
  # The design fits such a subject's intercept exactly, whatever it is.
  lone <- which(rowSums(sums^2) > (1 - 1e-9) * tabulate(index))
  if (length(lone) == 0) return(invisible())
  directions <- backsolve(qr.R(decomposition), model$reduced_contrasts, transpose = TRUE)
  moved <- abs(sums[lone, , drop = FALSE] %*% directions) >
    1e-7 * rep(sqrt(colSums(directions^2)), each = length(lone))
  if (!any(moved)) return(invisible())
  first <- which.max(rowSums(moved) > 0)
  warn(
    "no_replicates", "A tested group has one subject, so it has no replication.",
    sprintf(
      "Subject \"%s\" alone stands for a group in %s.", labels[lone[first]],
      first_few(contrast_labels(model)[moved[first, ]])
    ),
    "Its test assumes that the group's subjects would vary as those of the other groups do."
  )
}

#' @param correlation The argument of `vash.matrix()`.
#' @param largest A number: the most samples that a subject has.
#' @noRd
check_correlation <- function(correlation, largest) {
  if (is.null(correlation)) return(NULL)
  correlation <- check_number(correlation, "correlation", -1, 1, TRUE)
  # Nearer the ends, the covariance is singular to within the fit's rounding error.
  if (min(1 - correlation, 1 + (largest - 1) * correlation) < 1e-8) {
    abort(
      "value", sprintf("`correlation` must lie above %.3g and below 1.", -1 / (largest - 1)),
      sprintf("It is %s, and a subject has %d samples.", format(correlation, digits = 12), largest)
    )
  }
  correlation
}
