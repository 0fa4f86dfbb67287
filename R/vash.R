#' Shrink variances with a mixture prior
#'
#' Write `vash(fit)` where a limma script has `eBayes(fit)`, and go on with `topTable()` as before:
#'
#' ```
#' fit <- limma::lmFit(y, design)
#' fit <- vash(fit, trend = TRUE)
#' limma::topTable(fit, coef = 2)
#' ```
#'
#' Like [limma::eBayes()], it moves each gene's variance towards what the other genes suggest, and
#' tests coefficients with the result. limma assumes that the variances follow one inverse gamma
#' distribution, the prior. `vash()` fits a mixture of several, called components (Lu and Stephens
#' 2016), and can also use several covariates and earlier experiments.
#'
#' [vash.MArrayLM()] has the arguments for a limma fit. [vash.matrix()] takes the expression data
#' and fits the linear model too, faster than limma. This page describes the method, and its use on
#' a vector of standard errors. For more genes than fit on one machine, see [vash_summarise()].
#'
#' @section The model:
#' Each estimate \eqn{\hat s_j^2} is the true variance \eqn{s_j^2} times \eqn{\chi^2_{d_j} / d_j},
#' and the true variances come from the prior
#' \eqn{g = \sum_k \pi_k \mathrm{InvGamma}(a_k, b_k)}{g = sum_k pi_k InvGamma(a_k, b_k)}.
#' A gene's posterior is then a mixture of inverse gammas with shapes \eqn{a_k + d_j / 2} and rates
#' \eqn{b_k + d_j \hat s_j^2 / 2}. Its shrunken (moderated) variance is the reciprocal of the
#' posterior mean of the precision, \eqn{1 / s_j^2}. Its p-value comes from the matching mixture of
#' t distributions, which for one component is limma's moderated t-test.
#'
#' @section Choosing the prior:
#' `unimodal` sets the form of the prior. Most analyses should keep the default, `"auto"`.
#'
#' * `"variance"`: the components share their mode \eqn{c}, so \eqn{b_k = (a_k + 1) c}. The shapes
#'   lie on a fine grid. The weights and the mode maximise the likelihood: the weights by
#'   SQUAREM-accelerated EM followed by Newton's method, and the mode by a coarse scan and then a
#'   line search.
#' * `"precision"`: the same, with a common mode \eqn{1 / c} of the precision, so
#'   \eqn{b_k = (a_k - 1) c}.
#' * `"either"`: whichever of those two has the higher likelihood. This is the paper's rule.
#' * `"none"`: any shape. The components are narrow ones spread over the range of the data, the best
#'   single inverse gamma (the one-component fit), and a heavy tail that always keeps a small
#'   weight.
#' * `"auto"`, the default: as flexible as the data support, with one to eight components. They may
#'   share a mode of the variance, of the precision, or neither. A component is added while it
#'   raises the log-likelihood by more than a threshold: \eqn{0.375 \log G} if it shares the mode
#'   and \eqn{0.625 \log G} if not, where \eqn{G} is the number of genes, or 1,000 if there are
#'   fewer. The weights, shapes and locations are all fitted, with a penalty on a component that is
#'   lower, wider or narrower than the data as a whole. The penalty is the squared log of the factor
#'   by which its mode is below the one-component fit's, plus half the squared log of the factor by
#'   which its shape is outside \eqn{\min(a, 4)} to \eqn{4 \max(a, 4)}, where \eqn{a} is that fit's
#'   shape. Components that rest on few genes are then widened. The one-component fit may be added
#'   as a heavy tail, and variances far from all others get components of their own.
#'
#' The first four are plain maximum likelihood. They overfit when the data say little, with few
#' genes or few degrees of freedom, so prefer the default for testing.
#'
#' @section The trend:
#' As in limma-trend, the typical variance may depend on average expression or other covariates. The
#' prior of gene \eqn{j} is scaled by a factor \eqn{f_j}, where \eqn{\log f_j} has mean zero and is
#' a sum of one term for each covariate. The trend and the mixture are fitted together by maximum
#' likelihood, so an outlier is assigned to a wide component and hardly affects the trend.
#'
#' * A numeric covariate gets a natural cubic spline, on a log scale if it is very skewed. The
#'   spline grows with the number of genes per covariate, from no terms below 10 genes to five terms
#'   from 6,250. It has fewer if the covariate has few distinct values.
#' * A factor, character or logical covariate gets a separate level of variance for each value.
#'   Values with under 20 genes, and all but the thirty most common, are pooled.
#' * A gene whose covariate is missing gets a conservative (high) level: its posterior mean level
#'   plus one standard deviation, given the estimated spread of levels among all such genes.
#'
#' @section Earlier experiments:
#' A gene that was noisy before, on the same platform, tends to be noisy again. `reference` adds
#' each gene's shrunken log variance in the earlier experiment as a covariate of the trend. Its
#' slope is estimated from the data, so an unrelated reference has almost no effect. Genes are
#' matched by identifier (see [vash.matrix()]), so their order may differ and some may be absent. If
#' an identifier is repeated, its first row is used. The reference may have other units and any
#' design. The gain is largest with two samples per group.
#'
#' **A reference must share no samples with the experiment**, or the same data would count twice and
#' p-values would be too small. Giving the experiment itself is an error, but a partial overlap
#' cannot be detected.
#'
#' @section Zeros, ties and missing values:
#' Some genes are not used to estimate the prior. One message counts them, and they still get a
#' posterior and a test.
#'
#' * Genes whose variance is zero or only rounding error: 1e20 times smaller than the largest few,
#'   and clearly separated from the rest.
#' * With the default prior, *tied* genes. Very low counts and imputed values give many variances
#'   near zero, which a mixture would treat as real. They are recognised because many genes have
#'   exactly the same statistics. A gene is tied if its variance is repeated far more often than
#'   chance or rounding explains, or if its average expression is no higher than that of the
#'   repeated rows. If there are such genes and no averages, a variance under a fiftieth of the
#'   median counts as tied too. In its test, a tied gene's own variance is raised to at least the
#'   prior's typical variance. It is better to filter out such genes first.
#' * With the default prior, up to ten variances that are 100 times smaller than the rest and have
#'   at most 12 degrees of freedom, as when replicates nearly agree by accident. They are counted in
#'   `fit$ties`, but are shrunken like any other. A larger group of low variances is taken as real.
#'
#' A data set with only one gene gets the ordinary t-test.
#'
#' A gene with `df = 0` is tested from the prior alone, whatever its `sehat`. Any other gene gets
#' `NA` if its `df` is missing, or its `sehat` is `NA`, `NaN` or infinite.
#'
#' @section Limits:
#' * `sehat / scale` is at most 1e140. Below 1e-140 it counts as zero.
#' * `g` has at most 500 components, and genes times components is at most 400 million.
#' * Fitted shapes are at most 16,384, at which a component's variances differ by under 1%.
#' * P-values have a relative error below 1e-6 down to 1e-300. Below 1e-307 they are 0.
#' * Genes are taken to be independent, with normal errors.
#'
#' @param sehat A numeric vector of standard errors or standard deviations, one per gene. A matrix
#'   or data frame with one column will do.
#' @param df A numeric vector of degrees of freedom: one value for all genes, or one per gene. They
#'   may be fractional, 0 or `Inf`.
#' @param betahat A numeric vector of estimates to test against zero, whose standard errors are
#'   `sehat`; or `NULL`.
#' @param randomstart Logical: start the weights at random? The fit reaches the same maximum. It is
#'   ignored for the default prior.
#' @param singlecomp Logical: fit one inverse gamma, by maximum likelihood?
#' @param unimodal A string: `"auto"`, `"variance"`, `"precision"`, `"either"` or `"none"`. See
#'   "Choosing the prior".
#' @param prior A Dirichlet penalty on the weights: `NULL` or `"uniform"` for none; `"nullbiased"`
#'   for 10 on the first component and 1 on the others; or a numeric vector of values of at least
#'   1, one for all components or one for each of `g`. Without `g`, the first component is the one
#'   with the shape of the one-component fit. With a penalty, `"auto"` means `"either"`.
#' @param g An [igmix()], from this package or ashr, or `NULL`. It gives the components and their
#'   starting weights, and only the weights are fitted.
#' @param estpriormode Logical: estimate the mode? If not, it is `priormode`, or else the mode of
#'   the one-component fit.
#' @param priormode A number, or `NULL`: the mode of the prior, given as a variance even if
#'   `unimodal = "precision"`. It is held fixed only if `estpriormode = FALSE`.
#' @param scale A numeric vector of positive factors: one, or one per gene. The prior is fitted to
#'   `sehat / scale`.
#' @param maxiter A number: the most iterations for one fit of the weights.
#' @param fixg Logical: use `g` as given, without refitting its weights?
#' @param trend `FALSE`, or a covariate with a value for each gene: a numeric vector, such as the
#'   average expression or the number of peptides, or a factor. Several go in a data frame, list or
#'   matrix. They are matched by identifier if their names, row names or first column hold the
#'   genes' identifiers, and otherwise by position.
#' @param reference A limma fit of an earlier experiment on the same genes, a list of such fits, or
#'   `NULL`. See "Earlier experiments".
#' @param fit,lfc A limma fit, and a threshold for its tests: see [vash.MArrayLM()].
#' @param y,design,contrasts,weights Expression data and their linear model: see [vash.matrix()].
#' @param ... The arguments of a method, by position or by name. Any other is an error.
#'
#' @return For a limma fit or expression data, a limma fit: see [vash.MArrayLM()]. For `sehat`, a
#' list of class `vash` with the fields below. Genes keep their order and names.
#' \item{fitted.g}{The prior, an [igmix()]. Components of zero weight are dropped.}
#' \item{sd.post}{The shrunken standard deviations, on the scale of `sehat / scale`.}
#' \item{PosteriorPi, PosteriorShape, PosteriorRate}{The posteriors, genes by components.}
#' \item{pvalue, qvalue}{Two-sided p-values and Storey's q-values, if there is a `betahat`. The
#'   share of null genes is taken as 1 where it cannot be estimated: with under 100 p-values, under
#'   20 above 0.5, or none above 0.95.}
#' \item{unimodal, opt.unimodal}{The prior asked for, and the kind fitted: `"variance"`,
#'   `"precision"` or `"none"`.}
#' \item{fit}{A list. `loglik` is the summed log density of `sehat^2` over `nobs` genes, which
#'   leave out the `zeros` whose variance is at most `floor`. `single` is the best single inverse
#'   gamma, and `gain` is how much higher the mixture's log-likelihood is; both leave out the
#'   `ties`. `gap` measures convergence: no other weights on the same components raise the
#'   log-likelihood by more. It includes any penalty: `prior`, or the pseudo-count of at most one
#'   gene that keeps a heavy tail. There are also `converged`, `niter` and the number of
#'   `parameters`.}
#' \item{prior.trend}{`NULL`, or a list of each gene's `factor`, the covariates' `values`, the first
#'   numeric one as `covariate`, the number of `terms`, the table of `gains` behind `summary()`
#'   and, for several covariates, their `curves` on the log scale.}
#' \item{tied}{`NULL`, or a logical vector: the tied genes, which were not used to estimate the
#'   prior.}
#' \item{call, data, format_version}{The call, its data, and the version of this layout.}
#'
#' @references
#' Lu M and Stephens M (2016). Variance adaptive shrinkage (vash): flexible empirical Bayes
#' estimation of variances. *Bioinformatics* 32, 3428-3434.
#' @seealso [vash-methods] for `summary()`, `confint()` and tables; [plot.vash()].
#' @examples
#' set.seed(1)
#' y <- matrix(rnorm(1000 * 6, sd = rep(c(0.2, 1), 500)), ncol = 6)
#' fit <- vash(limma::lmFit(y, cbind(baseline = 1, treated = rep(0:1, each = 3))))
#' limma::topTable(fit, coef = "treated", number = 3)
#'
#' # On standard errors
#' sd <- exp(rnorm(2000, mean = sample(c(0, 1.5), 2000, replace = TRUE), sd = 0.2))
#' sehat <- sd * sqrt(rchisq(2000, 6) / 6)
#' betahat <- rnorm(2000, mean = rep(c(8, 0), c(100, 1900)), sd = sd)
#'
#' result <- vash(sehat, df = 6, betahat = betahat)
#' summary(result)
#' head(as.data.frame(result))
#'
#' # The paper's rule, which allows one hump only
#' logLik(vash(sehat, df = 6, unimodal = "either"))
#' logLik(result)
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
