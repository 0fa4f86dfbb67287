# The input of lemma(), from a limma fit or from expression data. Either gives a list of:
# - variances: from observed_variances().
# - difference: a matrix, genes by contrasts, with the contrasts' names.
# - covariance: a matrix with a row a gene and a column for each entry of the contrasts'
#   covariance, over the gene's variance.
# - pattern: the covariance of a gene's effects, over sigma2_psi.

most_contrasts <- 20

#' @param fit An `MArrayLM`.
#' @param coef A vector of column numbers or names, or `NULL`.
#' @noRd
contrasts_of_fit <- function(fit, coef) {
  variances <- residual_variances(fit)
  if (is.null(coef)) coef <- only_effect(NCOL(fit$coefficients), has_intercept(fit))
  coef <- check_coef(fit, coef, several = TRUE)
  check_contrast_count(length(coef), length(variances$sd))
  difference <- as.matrix(fit$coefficients)[, coef, drop = FALSE]
  names <- colnames(difference)
  dimnames(difference) <- list(NULL, if (is.null(names)) paste("coefficient", coef) else names)
  unscaled <- unname(as.matrix(fit$stdev.unscaled)[, coef, drop = FALSE])
  refuse_values(
    rowSums(unscaled < 0 | (unscaled > 1e150 & is.finite(unscaled))) > 0, "fit$stdev.unscaled",
    "negative or above 1e150", variances$names
  )
  data <- list(variances = variances, difference = difference)
  if (length(coef) == 1) return(c(data, list(covariance = unscaled^2, pattern = diag(1))))

  shared <- coefficient_covariance(fit, coef)
  covariance <- unscaled[, row(shared), drop = FALSE] * unscaled[, col(shared), drop = FALSE] *
    rep(stats::cov2cor(shared), each = nrow(unscaled))
  c(data, list(covariance = covariance, pattern = effect_pattern(fit, coef, shared)))
}

#' @param contrasts,genes Numbers: how many there are.
#' @noRd
check_contrast_count <- function(contrasts, genes) {
  if (contrasts > most_contrasts || contrasts^2 * genes > 2e8) {
    abort(
      "limit",
      sprintf(
        "The limits are %d contrasts, and 200 million for genes times contrasts squared.",
        most_contrasts
      ),
      sprintf("There are %s and %s.", count_of(contrasts, "contrast"), count_of(genes, "gene"))
    )
  }
}

#' The unscaled covariance of several coefficients, for a gene with all its samples
#'
#' @param fit An `MArrayLM`.
#' @param coef A vector of column numbers.
#' @noRd
coefficient_covariance <- function(fit, coef) {
  covariance <- fit$cov.coefficients
  if (is.null(covariance)) abort("type", "Several coefficients need `fit$cov.coefficients`.")
  complete <- NCOL(covariance) == NCOL(fit$coefficients)
  at <- if (complete) coef else match(coef, fit$pivot[seq_len(NCOL(covariance))])
  covariance <- unname(as.matrix(covariance)[at, at])
  independent <- all(is.finite(covariance)) && all(diag(covariance) > 0) &&
    min(eigen(stats::cov2cor(covariance), TRUE, only.values = TRUE)$values) > 1e-8
  if (!independent) {
    abort(
      "value", "`coef` must pick coefficients that are estimable and linearly independent.",
      remedy = "Leave out any that repeats or follows from the others: k groups have k - 1."
    )
  }
  covariance
}

#' The covariance of several coefficients if each treatment has an independent effect of variance 1
#'
#' The treatments are the distinct rows of the design. With blocks or covariates there are more
#' of those than coefficients, and the effects take the correlation of the errors instead, which
#' is the same thing in a balanced design.
#'
#' @param fit An `MArrayLM`.
#' @param coef A vector of column numbers.
#' @param covariance A matrix from `coefficient_covariance()`.
#' @noRd
effect_pattern <- function(fit, coef, covariance) {
  treatments <- if (!is.null(fit$design)) unique(as.matrix(fit$design))
  contrasts <- if (is.null(fit$contrasts)) diag(NCOL(fit$coefficients)) else fit$contrasts
  one_way <- !is.null(treatments) && all(dim(treatments) == nrow(contrasts)) &&
    ncol(contrasts) == NCOL(fit$coefficients) && qr(treatments)$rank == nrow(treatments)
  if (!one_way) return(2 * covariance / mean(diag(covariance)))
  unname(crossprod(solve(t(treatments), contrasts[, coef])))
}

#' @inheritParams lemma
#' @noRd
contrasts_of_groups <- function(y, group, paired) {
  data <- expression_values(y)
  samples <- ncol(data$y)
  if (is.null(group)) {
    if (inherits(y, "EList") && NCOL(y$design) > 1) {
      abort(
        "argument", "`group` is missing, and `y` has a design with several columns.",
        remedy = "Give `group`, or use lemma(limma::lmFit(y), coef)."
      )
    }
    # With no groups, paired data are differences already.
    columns <- list(seq_len(samples))
    labels <- "mean"
  } else {
    columns <- group_columns(group, samples)
    check_contrast_count(length(columns) - 1, nrow(data$y))
    refuse_unobserved_groups(data$y, columns)
    labels <- paste(names(columns)[1], "-", names(columns)[-1])
  }
  size <- NULL
  if (paired && !is.null(group)) {
    size <- group_summary(seq_len(samples), data)$mean
    data <- pair_differences(data, columns)
    columns <- list(seq_len(samples / 2))
  }

  groups <- lapply(unname(columns), group_summary, data)
  field <- function(name) matrix(unlist(lapply(groups, `[[`, name)), ncol = length(groups))
  means <- field("mean")
  unscaled <- 1 / field("weight")
  df <- rowSums(pmax(field("count") - 1, 0))
  floor <- rounding_floor(log_sizes(
    list(coefficients = if (is.null(size)) means else size, stdev.unscaled = sqrt(unscaled)), 32
  ))
  sd <- sqrt(rowSums(field("squares")) / df)
  variances <- observed_variances(sd, df, rownames(data$y), c("sd(y)", "df"), floor)
  c(list(variances = variances), first_against_others(means, unscaled, labels))
}

#' @param means,unscaled Numeric matrices, genes by groups: the means, and their variances over the
#'   gene's variance.
#' @param labels A character vector: the contrasts' names.
#' @noRd
first_against_others <- function(means, unscaled, labels) {
  pattern <- diag(length(labels))
  difference <- means
  covariance <- unscaled
  if (ncol(means) > 1) {
    difference <- means[, 1] - means[, -1, drop = FALSE]
    covariance <- matrix(unscaled[, 1], nrow(means), length(pattern))
    covariance[, pattern == 1] <- unscaled[, 1] + unscaled[, -1]
  }
  colnames(difference) <- labels
  list(difference = difference, covariance = covariance, pattern = pattern + (length(labels) > 1))
}

#' The samples of each group, as a named list
#'
#' @param group The argument of `lemma()`.
#' @param samples A number: how many there are.
#' @noRd
group_columns <- function(group, samples) {
  if (!is.atomic(group) || NCOL(group) > 1) {
    abort(
      "type", "`group` must be a factor, or a character or logical vector.",
      sprintf("It is %s.", describe(group)), "For a design matrix, use lemma(lmFit(y, design))."
    )
  }
  if (length(group) != samples) {
    abort(
      "length", "`group` must have one value for each column of `y`.",
      sprintf("Its length is %s, and `y` has %s.", big(length(group)), count_of(samples, "column"))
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
      "Drop unused levels with droplevels(). For one sample, leave `group` out."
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
  if (length(unobserved) > 0) {
    abort(
      "empty_group", "Every group must have samples with observed values.",
      sprintf("All values of group %s are missing.", dQuote(unobserved[1], FALSE))
    )
  }
}

#' The first group's samples less the second's, in the order of the columns
#'
#' @param data A list from `expression_values()`.
#' @param columns A list from `group_columns()`.
#' @noRd
pair_differences <- function(data, columns) {
  if (length(columns) != 2 || length(columns[[1]]) != length(columns[[2]])) {
    abort(
      "length", "`paired = TRUE` needs two groups of the same size.",
      sprintf("The sizes are %s.", toString(lengths(columns))),
      "For other designs, put the pairs in the design of a limma fit."
    )
  }
  side <- function(x, k) x[, columns[[k]], drop = FALSE]
  weights <- data$weights
  list(
    y = side(data$y, 1) - side(data$y, 2),
    weights = if (!is.null(weights)) 2 / (1 / side(weights, 1) + 1 / side(weights, 2))
  )
}

#' Each gene's `count` of observations, their total `weight`, `mean` and residual sum of `squares`
#'
#' @param columns A vector: the samples of one group.
#' @param data A list from `expression_values()`.
#' @noRd
group_summary <- function(columns, data) {
  y <- unname(data$y[, columns, drop = FALSE])
  count <- if (anyNA(y)) rowSums(!is.na(y)) else rep(ncol(y), nrow(y))
  if (is.null(data$weights)) {
    mean <- rowMeans(y, na.rm = TRUE)
    squares <- rowSums((y - mean)^2, na.rm = TRUE)
    return(list(count = count, weight = count, mean = mean, squares = squares))
  }
  weights <- replace(unname(data$weights[, columns, drop = FALSE]), is.na(y), 0)
  weight <- rowSums(weights)
  mean <- rowSums(weights * y, na.rm = TRUE) / weight
  squares <- rowSums(weights * (y - mean)^2, na.rm = TRUE)
  list(count = count, weight = weight, mean = mean, squares = squares)
}
