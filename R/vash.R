#' Shrink variances with a mixture prior
#'
#' `vash()` fits a linear model to each gene, moves its variance towards what the other genes
#' suggest, and tests the coefficients:
#'
#' ```
#' fit <- vash(y, design, trend = TRUE)
#' limma::topTable(fit, coef = 2)
#' ```
#'
#' In a limma script, write `vash(fit)` for `eBayes(fit)`. limma assumes that the variances follow
#' one inverse gamma distribution, the prior. `vash()` fits a mixture of several, called components
#' (Lu and Stephens 2016), and takes p-values from the matching mixture of t distributions.
#'
#' [vash.matrix()] has the arguments for expression data, [vash.MArrayLM()] those for a limma fit,
#' and this page those for standard errors and the prior. `vignette("methods", "vash")` has the
#' model, the rules of fitting and the numerical limits. Genes are taken to be independent, with
#' normal errors.
#'
#' @section Earlier experiments:
#' A gene that was noisy before, on the same platform, tends to be noisy again. `reference` adds its
#' earlier variance to the trend, which helps most with two samples per group. An unrelated
#' reference has almost no effect. Its units and design may differ. Genes are matched by identifier
#' (see [vash-names]), and some may be absent.
#'
#' **A reference must share no samples with the experiment**, or p-values would be too small. Giving
#' the experiment itself is an error, but a partial overlap cannot be detected.
#'
#' @section Zeros, ties and missing values:
#' Some genes are not used to estimate the prior, and `left.out` gives each one's reason:
#'
#' * `"no variance"`: a gene with `df = 0` is tested from the prior alone. Any other gets `NA` if
#'   its `df` is missing or its `sehat` is not finite.
#' * `"rounding error"`: the variance is zero, or nearly.
#' * `"tied"`: many genes have exactly the same statistics, as very low counts and imputed values
#'   give. It is better to filter them out first.
#' * `"low outlier"`: one of a few variances far below the rest.
#'
#' The last three still get tests, and one message counts them. Only the default prior leaves out
#' the last two.
#'
#' @param sehat A numeric vector, or one column, of the genes' standard errors or deviations.
#' @param df A numeric vector of degrees of freedom, one or one per gene. They may be fractional, 0
#'   or `Inf`.
#' @param betahat A numeric vector of estimates to test against zero, or `NULL`.
#' @param randomstart Logical: start the weights at random? The default prior ignores it.
#' @param singlecomp Logical: fit one inverse gamma, by maximum likelihood?
#' @param unimodal A string: the form of the prior. Keep `"auto"`, which is as flexible as the data
#'   support; the others overfit with few genes or degrees of freedom. They are one mode of the
#'   `"variance"` or the `"precision"`, the likelier of those (`"either"`, the paper's rule), and
#'   any shape (`"none"`).
#' @param prior A Dirichlet penalty on the weights: `NULL` or `"uniform"` for none, `"nullbiased"`,
#'   or numbers of at least 1, one or one per component of `g`. With a penalty, `"auto"` means
#'   `"either"`.
#' @param g An [igmix()], from this package or ashr, or `NULL`: the components and their starting
#'   weights. Only the weights are fitted.
#' @param estpriormode Logical: estimate the mode? If not, it is `priormode`, or else the mode of
#'   the one-component fit.
#' @param priormode A number, or `NULL`: the prior's mode, always as a variance. It is held fixed
#'   only if `estpriormode = FALSE`.
#' @param scale A numeric vector of positive factors: one, or one per gene. The prior is fitted to
#'   `sehat / scale`.
#' @param maxiter A number: the most iterations for one fit of the weights. It does not govern the
#'   trend's steps.
#' @param fixg Logical: keep the weights of `g`?
#' @param trend `FALSE`, or a covariate on which the typical variance depends: a factor or numeric
#'   vector, such as average expression or peptide counts. Several go in a data frame, list or
#'   matrix. They are matched to the genes by identifiers in their names, row names or first column,
#'   or else by position.
#' @param reference A limma fit of an earlier experiment, a list of such fits, or `NULL`.
#' @param fit,lfc A limma fit, and a threshold for its tests: see [vash.MArrayLM()].
#' @param y,design,contrasts,weights Expression data and their linear model: see [vash.matrix()].
#' @param ... The arguments of a method, by position or by name. Any other is an error.
#'
#' @return For expression data or a fit, a limma fit: see [vash.MArrayLM()]. For `sehat`, a list of
#' class `vash`. Genes keep their order and names.
#' \item{fitted.g}{The prior, an [igmix()], without components of zero weight.}
#' \item{sd.post}{The shrunken standard deviations, on the scale of `sehat / scale`.}
#' \item{PosteriorPi, PosteriorShape, PosteriorRate}{The posteriors, genes by components.}
#' \item{pvalue, qvalue}{Two-sided p-values and Storey's q-values, if there is a `betahat`.}
#' \item{unimodal, opt.unimodal}{The prior asked for, and the kind fitted: `"variance"`,
#'   `"precision"` or `"none"`.}
#' \item{fit}{A list. `loglik` is the summed log density of `sehat^2` over `nobs` genes, without
#'   the `zeros` whose variance is at most `floor`. `single` is the best single inverse gamma, and
#'   `gain` the mixture's gain in log-likelihood over it; both leave out the `ties` (tied genes and
#'   low outliers). No other weights gain more than `gap`. `converged` covers the mixture and the
#'   trend. There are also `niter` and the number of `parameters`.}
#' \item{prior.trend}{`NULL`, or a list of each gene's `factor`, the covariates' `values`, the first
#'   numeric one as `covariate`, the number of `terms`, the `gains` behind `summary()` and, for
#'   several covariates, their `curves` on the log scale.}
#' \item{left.out}{`NULL` if all genes were used to estimate the prior, or a factor with each gene's
#'   reason, `NA` if it was used.}
#' \item{tied}{`NULL`, or a logical vector: the tied genes.}
#' \item{call, data, format_version}{The call, its data, and the version of this layout.}
#'
#' @references
#' Lu M and Stephens M (2016). Variance adaptive shrinkage (vash): flexible empirical Bayes
#' estimation of variances. *Bioinformatics* 32, 3428-3434.
#' @seealso [vash-methods] for `summary()`, `confint()` and tables; [plot.vash()];
#'   [vash_summarise()] for more genes than one machine holds.
#' @examples
#' set.seed(1)
#' y <- matrix(rnorm(6000, sd = rep(c(0.2, 1), 500)), ncol = 6)
#' design <- cbind(baseline = 1, treated = rep(0:1, each = 3))
#' fit <- vash(y, design)
#' limma::topTable(fit, coef = "treated", number = 3)
#'
#' # In place of eBayes()
#' summary(vash(limma::lmFit(y, design)))
#'
#' # On standard errors
#' result <- vash(fit$sigma, df = 4)
#' head(as.data.frame(result))
#' @export
vash <- function(..., fit, y, design, contrasts, weights, trend, reference, lfc, sehat, df, betahat,
                 unimodal, g, fixg) {
  data <- main_argument(
    ..., .names = c("sehat", "fit", "y"),
    .wanted = "a limma fit, expression data, or `sehat` and `df`"
  )
  # Expression data in any container stand for a matrix, and one column for a vector.
  if (!is_fit(data)) {
    data <- if (is_expression(data) && missing(sehat) || !missing(design)) matrix() else numeric()
  }
  UseMethod("vash", dispatch_object(data))
}

#' @rdname vash
#' @export
vash.default <- function(sehat, df, betahat = NULL, randomstart = FALSE, singlecomp = FALSE,
                         unimodal = "auto", prior = NULL, g = NULL, estpriormode = TRUE,
                         priormode = NULL, scale = 1, maxiter = 5000, ..., fixg = FALSE,
                         trend = FALSE, reference = NULL) {
  moderated <- moderated_estimates(
    as_vectors(sehat, df, betahat, scale), ..., randomstart = randomstart, singlecomp = singlecomp,
    unimodal = unimodal, prior = prior, g = g, estpriormode = estpriormode, priormode = priormode,
    maxiter = maxiter, fixg = fixg, trend = trend, reference = reference,
    .others = c("sehat", "df", "betahat", "scale")
  )
  vector_result(moderated, generic_call(match.call(), "vash"))
}
