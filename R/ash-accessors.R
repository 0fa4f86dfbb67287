#' Extract parts of a result of ash()
#'
#' These have the names and arguments that they have in the package ashr, and read the results of
#' either package. They return `NULL` for anything that `outputlevel` left out. [ash()] defines the
#' error rates.
#'
#' @param a,x A result of [ash()]. For `get_density()`, `x` is a numeric vector of effects.
#' @return
#' \item{get_lfsr, get_lfdr, get_svalue, get_qvalue}{Each gene's local false sign rate, local false
#'   discovery rate, s-value and q-value.}
#' \item{get_pm, get_psd}{Each effect's posterior mean (the shrunken estimate) and standard
#'   deviation.}
#' \item{get_pp, get_np}{The probabilities that the effect is positive, and that it is negative.}
#' \item{get_loglik, get_logLR, get_fitted_g}{The fields of those names.}
#' \item{get_pi0}{The estimated proportion of effects that are exactly zero: the weight of the
#'   prior's point masses. Tiny effects look like zeros, so treat it as an upper estimate.}
#' \item{get_density}{A list of `x` and `y`, a matrix with one row: the density of the prior,
#'   without its point masses.}
#' @examples
#' set.seed(1)
#' shrunk <- ash(rnorm(500, sd = rep(c(1, 3), c(400, 100))), 1)
#' get_pi0(shrunk)
#' sum(get_lfsr(shrunk) < 0.05)
#' @export
get_lfsr <- function(x) check_ash(x)[["result"]][["lfsr"]]

#' @rdname get_lfsr
#' @export
get_lfdr <- function(a) check_ash(a)[["result"]][["lfdr"]]

#' @rdname get_lfsr
#' @export
get_svalue <- function(a) check_ash(a)[["result"]][["svalue"]]

#' @rdname get_lfsr
#' @export
get_qvalue <- function(a) check_ash(a)[["result"]][["qvalue"]]

#' @rdname get_lfsr
#' @export
get_pm <- function(a) check_ash(a)[["result"]][["PosteriorMean"]]

#' @rdname get_lfsr
#' @export
get_psd <- function(a) check_ash(a)[["result"]][["PosteriorSD"]]

#' @rdname get_lfsr
#' @export
get_pp <- function(a) check_ash(a)[["result"]][["PositiveProb"]]

#' @rdname get_lfsr
#' @export
get_np <- function(a) check_ash(a)[["result"]][["NegativeProb"]]

#' @rdname get_lfsr
#' @export
get_loglik <- function(a) check_ash(a)[["loglik"]]

#' @rdname get_lfsr
#' @export
get_logLR <- function(a) check_ash(a)[["logLR"]] # nolint: object_name_linter.

#' @rdname get_lfsr
#' @export
get_fitted_g <- function(a) check_ash(a)[["fitted_g"]]

#' @rdname get_lfsr
#' @export
get_pi0 <- function(a) {
  g <- get_fitted_g(a)
  if (!is.null(g)) sum(g$pi[component_table(g)[, "sd"] == 0])
}

#' @rdname get_lfsr
#' @export
get_density <- function(a, x) {
  list(x = x, y = matrix(prior_density(ash_field(a, "fitted_g"), as_numbers(x, "x")), nrow = 1))
}
