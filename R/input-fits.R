# Reading a linear model fit, from limma or from this package.

required_fields <- c("coefficients", "stdev.unscaled", "sigma", "df.residual")

#' Whether an object is an `MArrayLM`, or a plain list like that of `limma::lm.series()`
#'
#' @param x An object.
#' @noRd
is_fit <- function(x) {
  inherits(x, "MArrayLM") || (is.list(x) && !is.object(x) && any(required_fields %in% names(x)))
}

#' Refuse the fit or test of one of edgeR's count models, which have no variances to shrink
#'
#' @param x Any object.
#' @param arg A string: what the user calls it.
#' @noRd
refuse_count_model <- function(x, arg) {
  if (inherits(x, c("DGEGLM", "DGELRT", "DGEExact"))) {
    abort(
      "type", sprintf("`%s` comes from one of edgeR's count models.", arg),
      "These have no standard errors or residual variances to shrink.",
      "Fit a linear model with edgeR::voomLmFit() or limma::voom()."
    )
  }
}

#' The checked fields of a fit, as a plain list
#'
#' @param fit An object that must be a fit.
#' @noRd
read_fit <- function(fit) {
  judged <- is_s4_class(fit, "VashFit")
  fit <- fit_fields(fit) # A plain list is faster to read.
  absent <- setdiff(required_fields, names(fit))
  if (length(absent) > 0) {
    abort(
      "type", "`fit` must be a linear model fit from limma::lmFit().",
      sprintf("It has no %s.", toString(sprintf("`%s`", absent)))
    )
  }
  for (name in c("coefficients", "stdev.unscaled")) {
    if (is.numeric(fit[[name]]) && !is.matrix(fit[[name]])) fit[[name]] <- as.matrix(fit[[name]])
  }
  numeric <- is.numeric(fit$coefficients) && is.numeric(fit$stdev.unscaled)
  if (!numeric || !identical(dim(fit$coefficients), dim(fit$stdev.unscaled))) {
    abort("length", "`fit$coefficients` and `fit$stdev.unscaled` must be numbers of one shape.")
  }
  if (!judged) judge_averages(fit[["Amean"]])
  fit$genes <- plain_annotation(fit[["genes"]])
  fit$genewise <- current_genewise(fit)
  without_missing_names(fit)
}

#' A fit whose missing row names are empty instead, since `limma::topTable()` fails on one
#'
#' @param fit A list of a fit's fields.
#' @noRd
without_missing_names <- function(fit) {
  names <- rownames(fit$coefficients)
  if (anyNA(names)) {
    rownames(fit$coefficients) <- rownames(fit$stdev.unscaled) <- replace(names, is.na(names), "")
  }
  fit
}

#' The fields of a limma fit, as a plain list
#'
#' @param fit An `MArrayLM`.
#' @param without A character vector of fields to leave out.
#' @noRd
fit_fields <- function(fit, without = character()) {
  fields <- asS4(unclass(fit), FALSE, complete = FALSE)
  fields[!names(fields) %in% without]
}

#' What `new(class, fields)` makes, in a hundredth of the time
#'
#' @param fields A named list.
#' @param class `"VashFit"` or `"MArrayLM"`.
#' @noRd
as_limma_class <- function(fields, class) {
  attr(class, "package") <- if (class == "VashFit") "vash" else "limma"
  attr(fields, "class") <- class
  asS4(fields)
}

#' @param fit A limma fit, or a list of its fields.
#' @noRd
has_intercept <- function(fit) {
  is.null(fit$contrasts) && is.matrix(fit$design) && all(fit$design[, 1] == 1)
}

#' The covariate of the trend that `eBayes()` gave a fit, or `FALSE` if it has none
#'
#' `eBayes()` does not record the covariate. If its `s2.prior` is not a smooth function of the
#' average expression, the log of that stands in, since it is one of the covariate.
#'
#' @param fit A list from `read_fit()`.
#' @noRd
limma_trend <- function(fit) {
  genes <- nrow(fit$coefficients)
  if (genes == 1 || length(fit[["s2.prior"]]) != genes) return(FALSE)
  level <- log(fit$s2.prior)
  if (length(fit[["Amean"]]) != genes) return(level)
  rows <- sample_rows(genes)
  rows <- rows[is.finite(fit$Amean[rows] + level[rows])]
  steps <- abs(diff(level[rows[order(fit$Amean[rows])]]))
  # limma's curves turn at most three times, so they travel under four times their range.
  smooth <- length(rows) > 1 && sum(steps) <= 4 * diff(range(level[rows])) &&
    mean(steps > 0) >= mean(diff(sort(fit$Amean[rows])) > 0) / 2
  if (smooth) fit$Amean else level
}

#' How each gene's prior variance is scaled in a fit that `vash()` or `eBayes()` has moderated
#'
#' @param fit A list from `read_fit()`.
#' @return 1 without a trend, or else a factor for each gene.
#' @noRd
fitted_trend <- function(fit) {
  if (has_mixture(fit)) return(with_prior_trend(list(trend = 1), fit)$trend)
  if (length(fit[["s2.prior"]]) != nrow(fit$coefficients)) return(1)
  level <- unname(log(fit$s2.prior))
  level[!is.finite(level)] <- NA
  exp(replace(level - mean(level, na.rm = TRUE), is.na(level), 0))
}
