#' vash: adaptive empirical Bayes shrinkage for genomics
#'
#' With thousands of genes and few samples, each gene's estimates can be improved by sharing
#' information across genes.
#'
#' * [vash()] shrinks (moderates) variances, and replaces [limma::eBayes()].
#' * [ash()] shrinks effects such as log fold changes, and gives each a credible interval and the
#'   probability that its sign is wrong.
#' * [lemma()] shrinks both, in a model of changed and unchanged genes.
#' * [bage()] and [bage_test()] borrow variances across several experiments.
#'
#' Start with `vignette("vash")`.
#'
#' @section Threads:
#' `options(vash.threads = )` sets the number of threads, from 1 to 256. The default is 2, or 1
#' inside a BiocParallel worker. Results do not depend on it. The threads exist only during a call,
#' so every function works in a forked process.
#'
#' @section Conditions:
#' Errors, warnings and messages have the classes `vash_error`, `vash_warning` and `vash_message`,
#' and one that names their kind, such as `vash_error_value` or `vash_message_zero_variance`.
#'
#' @section Saving results:
#' Results are plain R data, so `saveRDS()` keeps them whole. Each has a `format_version`, and
#' later releases of the package read the formats of earlier ones.
#'
#' @name vash-package
#' @keywords internal
#' @useDynLib vash, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importFrom stats coef confint logLik
NULL

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance
