#' The checked data of `ash()`
#'
#' @inheritParams ash
#' @param sebetahat A numeric vector, or the list of errors that `ash_moderated()` makes.
#' @return A list of `betahat`, `sebetahat`, `df`, `weights` and `names`; `error`, which is the
#'   standard error or `NA` for no information; `uninformative`, the positions of the genes that are
#'   not used to estimate the prior; and `joint`, the variances and their prior, if there are any.
#' @noRd
observed_effects <- function(betahat, sebetahat, df, weights) {
  if (missing(betahat)) abort("argument", "`betahat` is missing.")
  betahat <- as_numbers(betahat, "betahat")
  if (missing(sebetahat)) {
    abort("argument", "`sebetahat` is missing.", remedy = "For z-scores, give `sebetahat = 1`.")
  }
  genes <- length(betahat)
  if (genes == 0) abort("length", "There are no genes: `betahat` is empty.")
  joint <- if (inherits(sebetahat, "vash_moderated_errors")) unclass(sebetahat)
  names <- names(betahat)
  if (!is.null(joint)) sebetahat <- unname(joint$error)
  sebetahat <- as_per_gene(sebetahat, "sebetahat", genes, ids = names)
  if (is.null(names) && length(sebetahat) == genes) names <- names(sebetahat)
  betahat <- unname(betahat)
  sebetahat <- if (length(sebetahat) == genes) unname(sebetahat) else rep(sebetahat[[1]], genes)
  check_magnitudes(betahat, sebetahat, names)
  df <- checked_noise_df(df, genes, names)

  error <- sebetahat
  if (!isTRUE(min(df) > 0)) error[(is.na(df) | df == 0) & error > 0] <- NA
  ordinary <- is.finite(sum(betahat, error)) && min(error) > 0
  uninformative <- if (!ordinary) which(!(is.finite(betahat) & is.finite(error) & error > 0))
  weights <- checked_gene_weights(weights, genes, names)
  # A gene that never varies was not measured, and must not count as a precise null. Tied genes
  # would count one chance result many times over.
  at <- joint$zero_variance
  constant <- c(at[which(abs(betahat[at]) < 1e-8 * sebetahat[at])], joint$tied)
  if (length(constant) > 0) weights <- replace(rep_len(weights, genes), constant, 0)
  list(
    betahat = betahat, sebetahat = sebetahat, df = df, names = names, error = error,
    weights = weights, uninformative = as.integer(uninformative),
    joint = if (!is.null(joint$variance_prior)) joint[c("variances", "variance_prior")]
  )
}

#' @param betahat,sebetahat Numeric vectors.
#' @param names A character vector of gene names, or `NULL`.
#' @noRd
check_magnitudes <- function(betahat, sebetahat, names) {
  # Valid input costs no temporary vectors.
  if (min(sebetahat, 1, na.rm = TRUE) < 1e-200) {
    refuse_values(sebetahat < 0, "sebetahat", "negative", names, "Are the arguments swapped?")
    refuse_values(
      sebetahat > 0 & sebetahat < 1e-200, "sebetahat", "between 0 and 1e-200", names,
      "Change the units, or use 0 for an effect that is known."
    )
  }
  if (max(betahat, sebetahat, -min(betahat, 0, na.rm = TRUE), na.rm = TRUE) > 1e200) {
    vast <- function(x) abs(x) > 1e200 & is.finite(x)
    refuse_values(vast(betahat), "betahat", "beyond 1e200", names, "Change the units.")
    refuse_values(vast(sebetahat), "sebetahat", "beyond 1e200", names, "Use Inf, or other units.")
  }
}

#' The checked `df` (numeric, or `NULL` for `Inf`) of a number of `genes` with the given `names`
#' @noRd
checked_noise_df <- function(df, genes, names) {
  if (is.null(df)) return(Inf)
  df <- unname(as_per_gene(df, "df", genes, ids = names))
  if (min(df, 1, na.rm = TRUE) < 0.01) {
    refuse_values(df < 0, "df", "negative", names)
    refuse_values(
      df > 0 & df < 0.01, "df", "between 0 and 0.01", names, "Use 0 for a gene with no information."
    )
  }
  if (!anyNA(df) && min(df) == max(df)) df[1] else df
}

#' The same for the genes' numeric `weights`, or 1 for `NULL`
#' @noRd
checked_gene_weights <- function(weights, genes, names) {
  if (is.null(weights)) return(1)
  weights <- unname(as_per_gene(weights, "weights", genes, ids = names))
  bad <- is.na(weights) | weights < 0 | weights > 1e15
  refuse_values(bad, "weights", "missing, negative or above 1e15", names)
  weights
}

#' The estimates and their errors over `sebetahat^alpha`, as the core takes them
#'
#' @param effects A list from `observed_effects()`.
#' @param alpha A number.
#' @return The `data` of a result. `unit` turns an effect on this scale back into `betahat`'s.
#' @noRd
scaled_effects <- function(effects, alpha) {
  data <- list(x = effects$betahat, s = effects$error, alpha = alpha, s_orig = effects$sebetahat)
  unit <- 1
  if (alpha != 0) {
    unit <- effects$sebetahat
    if (length(effects$uninformative) > 0) {
      usable <- is.finite(unit) & unit > 0
      unit[!usable] <- if (any(usable)) stats::median(unit[usable]) else 1
      unit[which(effects$sebetahat == 0)] <- 1
    }
    unit <- unit^alpha
    data$x <- data$x / unit
    data$s <- data$s / unit
  }
  kind <- if (identical(effects$df, Inf)) "normal" else "t"
  lik <- new_likelihood(if (is.null(effects$joint)) kind else "mixture of t", effects$df)
  c(data, list(lik = lik, df = effects$df, unit = unit, names = effects$names), effects$joint)
}

#' The values of the genes that are used to estimate the prior
#'
#' @param x A vector with one value per gene.
#' @param effects A list from `observed_effects()`.
#' @noRd
informative_part <- function(x, effects) {
  if (length(effects$uninformative) > 0) x[-effects$uninformative] else x
}

#' The positions of the genes whose effects are known exactly
#'
#' @param data A list from `scaled_effects()`.
#' @noRd
known_effects <- function(data) {
  if (min(data$s, 1, na.rm = TRUE) > 0) integer() else which(data$s == 0 & is.finite(data$x))
}

#' The data of some of the genes
#'
#' @param data A list from `scaled_effects()`.
#' @param at A vector of positions.
#' @noRd
subset_effects <- function(data, at) {
  genes <- length(data$x)
  pick <- function(x) if (length(x) == genes) x[at] else x
  fields <- intersect(c("x", "s", "s_orig", "df", "unit", "names"), names(data))
  data[fields] <- lapply(data[fields], pick)
  if (!is.null(data$variances)) data$variances <- lapply(data$variances, pick)
  data
}
