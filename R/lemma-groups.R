# The input of lemma(), from expression data and their groups.

#' Fit the groups' means, and give their differences as `contrasts_of_fit()` does
#'
#' @inheritParams lemma
#' @noRd
contrasts_of_groups <- function(y, group, paired, assay) {
  experiment <- load_experiment(y, assay)
  design <- if (!is.null(experiment$design)) design_matrix(NULL, experiment)
  level <- experiment$values[sample_rows(nrow(experiment$values), 32), , drop = FALSE]
  if (is.null(group)) {
    # With no groups, paired data are differences already.
    model <- one_sample_model(design, experiment, "mean")
  } else {
    columns <- group_columns(group, experiment)
    check_contrast_count(length(columns) - 1, nrow(experiment$values))
    refuse_unobserved_groups(experiment$values, columns)
    labels <- paste(names(columns)[1], "-", names(columns)[-1])
    if (paired) {
      experiment <- pair_differences(experiment, columns, design)
      model <- one_sample_model(NULL, experiment, labels)
    } else {
      model <- group_model(columns, design, labels)
    }
  }
  fit <- fit_linear_model(experiment, model)
  data <- contrasts_of_fit(fit, seq_len(ncol(fit$coefficients)))
  if (!is.null(group)) data$groups <- names(columns)
  data$variances$args <- c("sd(y)", "df")
  # Differences do not show how large the values are, which is what sets their rounding error.
  unscaled <- array(stats::median(fit$stdev.unscaled, na.rm = TRUE), dim(level))
  data$variances$least_floor <- rounding_floor(log_sizes(level, unscaled))
  # Each group has an independent effect, whatever covariates there are.
  if (ncol(data$pattern) > 1) data$pattern <- diag(ncol(data$pattern)) + 1
  data
}

#' The model of one mean, or of the container's design if that has one column, as for dye swaps
#'
#' @param design A numeric matrix, or `NULL`.
#' @param experiment A list from `read_experiment()`.
#' @param label A string: the coefficient's name.
#' @noRd
one_sample_model <- function(design, experiment, label) {
  if (NCOL(design) > 1) {
    abort(
      "argument", "`group` is missing, and `y` has a design with several columns.",
      remedy = "Give `group`, or test a coefficient of that design with lemma(vash(y), coef)."
    )
  }
  if (is.null(design)) design <- matrix(1, ncol(experiment$values))
  linear_model(design, matrix(1, dimnames = list(NULL, label)))
}

#' The model of the first group less each other, adjusted for the rest of the container's design
#'
#' @param columns A list from `group_columns()`.
#' @param design A numeric matrix, or `NULL`.
#' @param labels A character vector: the differences' names.
#' @noRd
group_model <- function(columns, design, labels) {
  membership <- indicators(columns)
  differences <- rbind(1, -diag(length(labels)))
  colnames(differences) <- labels
  covariates <- other_terms(design, membership)
  if (ncol(covariates) > 0) {
    if (!can_adjust(membership, design, covariates)) refuse_unused_design(covariates)
    inform(
      "design", "The groups are compared after adjusting for the other terms of the design in `y`.",
      sprintf("Those are %s.", toString(colnames(covariates))),
      "To skip this adjustment, give `y` as a plain matrix."
    )
  }
  linear_model(
    cbind(membership, covariates), rbind(differences, matrix(0, ncol(covariates), length(labels)))
  )
}

#' Whether the groups' differences keep their meaning beside a design's other terms
#'
#' They do not if the design has interactions, or splits the groups further.
#'
#' @param membership,design,covariates Numeric matrices, as in `group_model()`.
#' @noRd
can_adjust <- function(membership, design, covariates) {
  rank_of <- function(...) qr(cbind(...))$rank
  in_both <- ncol(membership) + rank_of(1, design) - rank_of(membership, design)
  is_group <- apply(design, 2, function(column) rank_of(membership, column) == ncol(membership))
  term <- attr(design, "assign")
  in_both == rank_of(1, design[, is_group, drop = FALSE]) &&
    !any(term[is_group] %in% term[!is_group]) && !any(grepl(":", colnames(covariates)))
}

#' @param covariates A numeric matrix from `other_terms()`.
#' @noRd
refuse_unused_design <- function(covariates) {
  abort(
    "design", "The design in `y` has terms that a comparison of these groups cannot allow for.",
    sprintf("Those are %s.", toString(colnames(covariates))),
    "Test a contrast of it with lemma(vash(y, contrasts = )), or set `y$design` to NULL."
  )
}

#' @param columns A list with the samples of each group.
#' @return A matrix of 0 and 1, samples by groups.
#' @noRd
indicators <- function(columns) {
  samples <- seq_len(sum(lengths(columns)))
  vapply(columns, function(at) as.double(samples %in% at), as.double(samples))
}

#' The columns of a design that some groups do not explain
#'
#' @param design A numeric matrix, or `NULL`.
#' @param membership A numeric matrix: the samples' indicators of the groups.
#' @noRd
other_terms <- function(design, membership) {
  if (is.null(design)) return(membership[, 0])
  colnames(design) <- gene_labels(colnames(design), ncol(design))
  whole <- qr(cbind(membership, design))
  others <- whole$pivot[seq_len(whole$rank)] - ncol(membership)
  design[, others[others > 0], drop = FALSE]
}

#' The samples of each group, as a named list
#'
#' @param group The argument of `lemma()`.
#' @param experiment A list from `read_experiment()`.
#' @noRd
group_columns <- function(group, experiment) {
  samples <- ncol(experiment$values)
  if (inherits(group, "formula") && length(group) == 2 && is.name(group[[2]])) {
    formula_design(group, experiment$samples, samples) # For its errors.
    group <- eval(group[[2]], as.list(experiment$samples), environment(group))
    if (is.factor(group)) group <- droplevels(group)
  }
  if (inherits(group, "formula")) refuse_special_terms(group[[length(group)]])
  if (!is.atomic(group) || NCOL(group) > 1) {
    abort(
      "type", "`group` must be a factor, a character or logical vector, or one term like `~ arm`.",
      sprintf("It is %s.", describe(group)),
      "For a design matrix, use lemma(vash(y, design), coef)."
    )
  }
  if (length(group) != samples) {
    abort(
      "length", "`group` must have one value for each column of `y`.",
      sprintf("Its length is %s, and `y` has %s.", big(length(group)), count_of(samples, "column")),
      sample_count_hint(experiment, length(group))
    )
  }
  refuse_values(is.na(group), "group", "missing", remedy = "Leave those samples out of `y`.")
  if (is.logical(group)) group <- factor(group, c(FALSE, TRUE))
  columns <- split(seq_len(samples), group)
  empty <- names(columns)[lengths(columns) == 0]
  if (length(empty) > 0 || length(columns) == 1) {
    abort(
      "empty_group", "`group` must have at least two groups, and samples in every group.",
      if (length(empty) > 0) {
        sprintf("Group %s has no samples.", dQuote(empty[1], FALSE))
      } else {
        sprintf("All samples are in group %s.", dQuote(names(columns), FALSE))
      },
      "Drop unused levels with droplevels(). For a one-sample test, leave `group` out."
    )
  }
  columns
}

#' @param y A numeric matrix.
#' @param columns A list from `group_columns()`.
#' @noRd
refuse_unobserved_groups <- function(y, columns) {
  if (!anyNA(y)) return(invisible())
  unobserved <- names(Filter(function(at) all(is.na(y[, at])), columns))
  # If nothing at all is observed, the linear model says so.
  if (length(unobserved) %in% seq_len(length(columns) - 1)) {
    abort(
      "empty_group", "Every group must have samples with observed values.",
      sprintf("All values of group %s are missing.", dQuote(unobserved[1], FALSE)),
      "Remove that group's samples from `y` and `group`."
    )
  }
}

#' The first group's samples less the second's, in the order of the columns
#'
#' @param experiment A list from `load_experiment()`.
#' @param columns A list from `group_columns()`.
#' @param design A numeric matrix, or `NULL`: the container's own.
#' @noRd
pair_differences <- function(experiment, columns, design) {
  if (length(columns) != 2 || length(columns[[1]]) != length(columns[[2]])) {
    abort(
      "length", "`paired = TRUE` needs two groups of the same size.",
      sprintf("The sizes are %s.", toString(lengths(columns))),
      "For other designs, put the pairs in the design of a limma fit."
    )
  }
  pairs <- Map(c, columns[[1]], columns[[2]])
  covariates <- other_terms(design, cbind(indicators(columns), indicators(pairs)))
  if (ncol(covariates) > 0) refuse_unused_design(covariates)
  # The differences would not show that the values are counts.
  rows <- sample_rows(nrow(experiment$values))
  judge_values(experiment$values[rows, , drop = FALSE], experiment$other_assays)

  side <- function(x, k) x[, columns[[k]], drop = FALSE]
  weights <- experiment$weights
  if (NCOL(weights) > 1) {
    weights[!(weights > 0)] <- NA
    experiment$weights <- 2 / (1 / side(weights, 1) + 1 / side(weights, 2))
  }
  experiment$values <- side(experiment$values, 1) - side(experiment$values, 2)
  experiment
}
