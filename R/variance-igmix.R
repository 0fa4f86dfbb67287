#' A mixture of inverse gamma distributions
#'
#' The prior of the variances in [vash()]. Component `k` has the density
#' \eqn{\beta_k^{\alpha_k} x^{-\alpha_k - 1} e^{-\beta_k / x} / \Gamma(\alpha_k)}.
#' limma's prior is `igmix(1, df.prior / 2, df.prior * s2.prior / 2)`.
#'
#' @param pi A numeric vector of weights, which sum to 1.
#' @param alpha A numeric vector of shapes, between 1e-6 and 1e15.
#' @param beta A numeric vector of rates, between 1e-290 and 1e290.
#' @return A list of class `vash_igmix` and `igmix`, with `pi`, `alpha`, `beta`, the mode `c` and
#'   `format_version`. If the components share the mode of the precision, `c` is the inverse of
#'   that. Otherwise it is the highest mode of the variance.
#' @examples
#' g <- igmix(pi = c(0.1, 0.9), alpha = c(3, 10), beta = c(4, 11))
#' g
#' vash(c(0.5, 1, 3), df = 4, g = g, fixg = TRUE)$sd.post
#' @export
igmix <- function(pi, alpha, beta) {
  g <- list(pi = pi, alpha = alpha, beta = beta)
  g[] <- Map(function(x, arg) unname(as_numbers(x, arg)), g, names(g))
  if (length(g$pi) == 0 || any(lengths(g) != length(g$pi))) {
    abort(
      "length", "`pi`, `alpha` and `beta` must have the same length, at least 1.",
      sprintf("Their lengths are %s.", toString(lengths(g)))
    )
  }
  outside <- function(x, low, high) is.na(x) | x < low | x > high
  refuse_values(outside(g$pi, 0, Inf), "pi", "negative or missing")
  refuse_values(
    outside(g$alpha, 1e-6, 1e15), "alpha", "missing or outside 1e-6 to 1e15",
    remedy = if (Inf %in% g$alpha) "For equal variances `v`, use alpha = 1e10 and beta = 1e10 * v."
  )
  refuse_values(outside(g$beta, 1e-290, 1e290), "beta", "missing or outside 1e-290 to 1e290")
  if (abs(sum(g$pi) - 1) > 0.015) {
    abort("value", "`pi` must sum to 1.", sprintf("It sums to %s.", format(sum(g$pi))))
  }
  if (abs(sum(g$pi) - 1) > 1e-12) g$pi <- g$pi / sum(g$pi)
  new_igmix(g)
}

#' @param g A list of valid `pi`, `alpha` and `beta`.
#' @param mode A number: the mode, if it is known.
#' @noRd
new_igmix <- function(g, mode = core_prior_mode(g, FALSE)$mode) {
  g <- list(pi = g$pi, alpha = g$alpha, beta = g$beta, c = mode, format_version = format_version)
  class(g) <- c("vash_igmix", "igmix")
  g
}

most_components <- 500

#' A user's prior, checked
#'
#' @param g A list with `pi`, `alpha` and `beta`, from `igmix()` here or in ashr.
#' @param arg A string: the argument's name.
#' @noRd
as_igmix <- function(g, arg = "g") {
  if (!is.list(g) || !all(c("pi", "alpha", "beta") %in% names(g))) {
    abort(
      "type", sprintf("`%s` must be a mixture of inverse gammas.", arg),
      sprintf("It is %s.", describe(g)), "Make one with igmix(), or use a result's `fitted.g`."
    )
  }
  g <- check_format(unclass(g))
  if (length(g[["pi"]]) > most_components) {
    abort(
      "limit", sprintf("`%s` must have at most %d components.", arg, most_components),
      sprintf("It has %s.", big(length(g[["pi"]]))), "Use fewer: a few dozen fit any smooth prior."
    )
  }
  igmix(g[["pi"]], g[["alpha"]], g[["beta"]])
}

#' A typical variance under a prior: for one component, limma's `s2.prior`
#'
#' @param g An `igmix`.
#' @noRd
typical_variance <- function(g) exp(sum(g$pi * log(g$beta / g$alpha)))

#' @export
as.data.frame.vash_igmix <- function(x, row.names = NULL, optional = FALSE, ...) {
  with_row_names(data.frame(pi = x$pi, alpha = x$alpha, beta = x$beta), row.names, ...)
}

#' @export
print.vash_igmix <- function(x, digits = 3, ...) {
  check_print_dots(...)
  say(
    "Inverse gamma prior with ", count_of(length(x$pi), "component"), " and mode ",
    format(x$c, digits = digits), ":"
  )
  print_components(x, digits)
  invisible(x)
}

#' @param g An `igmix`.
#' @param digits A number of significant digits.
#' @noRd
print_components <- function(g, digits = 3) {
  table <- list(weight = g$pi, shape = g$alpha, rate = g$beta, `rate/shape` = g$beta / g$alpha)
  table <- lapply(table, function(x) vapply(signif(x, digits), format, ""))
  print(data.frame(table, check.names = FALSE), row.names = FALSE)
}
