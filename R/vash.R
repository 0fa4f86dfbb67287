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
#' distribution. `vash()` fits a mixture of them (Lu and Stephens 2016), and can also use several
#' covariates and earlier experiments.
#'
#' [vash.MArrayLM()] has the arguments for a limma fit. [vash.matrix()] takes the expression data
#' and fits the linear model too, faster than limma. This page describes the method, and its use on
#' a vector of standard errors. For work in shards, see [vash_summarise()].
#'
#' @section The model:
#' Each estimate \eqn{\hat s_j^2} is the true variance \eqn{s_j^2} times \eqn{\chi^2_{d_j} / d_j},
#' and the true variances come from the prior
#' \eqn{g = \sum_k \pi_k \mathrm{InvGamma}(a_k, b_k)}{g = sum_k pi_k InvGamma(a_k, b_k)}.
#' A gene's posterior is then a mixture of inverse gammas with shapes \eqn{a_k + d_j / 2} and rates
#' \eqn{b_k + d_j \hat s_j^2 / 2}. Its shrunken variance is one over the posterior mean of
#' \eqn{1 / s_j^2}. Its p-value comes from the matching mixture of t distributions, which for one
#' component is limma's moderated t-test.
#'
#' @section Choosing the prior:
#' * `"variance"`: the components share their mode \eqn{c}, so \eqn{b_k = (a_k + 1) c}. The shapes
#'   lie on a fine grid. The weights and the mode maximise the likelihood: the weights by
#'   SQUAREM-accelerated EM with a Newton finish, and the mode by a scan and a line search.
#' * `"precision"`: the same, with a common mode \eqn{1 / c} of the precision, so
#'   \eqn{b_k = (a_k - 1) c}.
#' * `"either"`: the more likely of those two. This is the paper's rule.
#' * `"none"`: any shape. The components are narrow kernels along the data, the one-component fit,
#'   and a heavy tail that always keeps a trace of weight.
#' * `"auto"`, the default: as flexible as the data support, with one to eight components. They may
#'   share a mode of the variance, of the precision, or neither. A component is added while it
#'   raises the log-likelihood by more than a price: \eqn{0.375 \log G} if it shares the mode and
#'   \eqn{0.625 \log G} if not, for \eqn{G} genes but at least 1,000. The weights, shapes and
#'   locations are all fitted, with a penalty on a component that is lower, wider or narrower than
#'   the data as a whole. That is the squared log of the factor by which its mode is below the
#'   one-component fit's, plus half the squared log of the factor by which its shape is outside
#'   \eqn{\min(a, 4)} to \eqn{4 \max(a, 4)}, where \eqn{a} is that fit's shape. Components that
#'   rest on few genes are then widened. The one-component fit may be added as a heavy tail, and
#'   variances far from all others get components of their own.
#'
#' The first four are plain maximum likelihood. They overfit when the data say little, with few
#' genes or few degrees of freedom, so prefer the default for testing.
#'
#' @section The trend:
#' With covariates, gene \eqn{j} has the prior of \eqn{f_j s^2}, where \eqn{\log f_j} has mean zero
#' and is a sum of one term for each covariate. The terms and the mixture maximise the likelihood
#' together, so an outlier joins a wide component and hardly moves them.
#'
#' * A number gets a natural cubic spline, on a log scale if it is very skewed. The spline has no
#'   term below 10 genes per covariate, up to five from 6,250, and fewer if there are few values.
#' * A factor, text or flag gets a level for each value. Values with under 20 genes, and all beyond
#'   the thirty most common, share one.
#' * A gene that lacks a covariate is not taken to be typical. The spread of levels among all such
#'   genes is estimated, and each gets its posterior mean level plus one standard deviation.
#'
#' @section Earlier experiments:
#' A gene that was noisy before, on the same platform, tends to be noisy again. `reference` makes
#' its shrunken log variance there one more covariate. The slope is fitted, so the data decide how
#' much it counts, and an unrelated reference counts for nothing. Genes are matched by identifier
#' (see [vash.matrix()]), in any order and with gaps; the first of repeated ones is used. The
#' reference may have other units and any design. The gain is largest with two samples per group.
#'
#' **A reference must share no samples with the experiment**, or variances would confirm themselves
#' and p-values be too small. The experiment itself is refused, but a partial overlap cannot be
#' seen.
#'
#' @section Zeros, ties and missing values:
#' Some genes are not used to estimate the prior. One message counts them, and they still get a
#' posterior and a test.
#'
#' * Variances of zero, or of rounding error: 1e20 times smaller than the largest few, and set
#'   apart.
#' * With the default prior, tied genes. Counts of a few reads and imputed values give many
#'   variances near zero, which a mixture would believe. The sign is that genes have exactly the
#'   same statistics. So a gene is tied if its variance is repeated far more often than chance or
#'   rounding explains, or if it is no more expressed than the rows that are repeated. A tied gene's
#'   own variance counts as at least the prior's typical one. It is better to filter such genes
#'   first.
#' * With the default prior, up to ten variances on at most 12 df that lie 100 times below the rest.
#'   A larger group of low variances is taken as real.
#'
#' One gene alone gets the ordinary t-test.
#'
#' A gene with `df = 0` is tested from the prior alone, whatever its `sehat`. Any other gets `NA` if
#' its `df` is missing, or its `sehat` is `NA`, `NaN` or infinite.
#'
#' @section Limits:
#' * `sehat / scale` is at most 1e140. Below 1e-140 it counts as zero.
#' * `g` has at most 500 components, and genes times components is at most 400 million.
#' * Fitted shapes are at most 16,384, a spread of under 1%.
#' * P-values have a relative error below 1e-6 down to 1e-300. Below 1e-307 they are 0.
#' * Genes are taken to be independent, with normal errors.
#'
#' @param sehat A numeric vector of standard errors or standard deviations, one per gene. A matrix
#'   or data frame with one column will do.
#' @param df A numeric vector of degrees of freedom: one, or one per gene. They may be fractional, 0
#'   or `Inf`.
#' @param betahat A numeric vector of estimates to test against zero, whose standard errors are
#'   `sehat`; or `NULL`.
#' @param randomstart A flag: start the weights at random? It leads to the same maximum. The
#'   default prior has no such start, and ignores it.
#' @param singlecomp A flag: fit one inverse gamma, by maximum likelihood?
#' @param unimodal A string: `"auto"`, `"variance"`, `"precision"`, `"either"` or `"none"`.
#' @param prior A Dirichlet penalty on the weights: `NULL` or `"uniform"` for none; `"nullbiased"`
#'   for 10 on the first component and 1 on the others; or a numeric vector of values of at least
#'   1, one for all components or one for each of `g`. Without `g`, the first component is the one
#'   with the shape of the one-component fit. With a penalty, `"auto"` means `"either"`.
#' @param g An [igmix()], from this package or ashr, or `NULL`. It gives the components and their
#'   starting weights, and only the weights are fitted.
#' @param estpriormode A flag: estimate the mode? If not, it is `priormode`, or else the mode of
#'   the one-component fit.
#' @param priormode A number on the variance scale, for either model; or `NULL`. It is held only if
#'   `estpriormode = FALSE`.
#' @param scale A numeric vector of positive factors: one, or one per gene. `sehat / scale` is what
#'   shares the prior.
#' @param maxiter A number: the most iterations for one fit of the weights.
#' @param fixg A flag: use `g` as it is?
#' @param trend `FALSE`, or a covariate with a value for each gene: a numeric vector, such as the
#'   average expression or the number of peptides, or a factor. Several go in a data frame, list or
#'   matrix. They are matched by identifier if their names, row names or first column hold the
#'   genes' identifiers, and otherwise by position.
#' @param reference A limma fit of other samples of the same genes, a list of such fits, or `NULL`.
#' @param fit,lfc A limma fit, and a threshold for its tests: see [vash.MArrayLM()].
#' @param y,design,contrasts,weights Expression data and their linear model: see [vash.matrix()].
#' @param ... The arguments of a method, by position or by name. Any other is an error.
#'
#' @return A list of class `vash`. Genes keep their order and names.
#' \item{fitted.g}{The prior, an [igmix()]. Components of zero weight are dropped.}
#' \item{sd.post}{The shrunken standard deviations, on the scale of `sehat / scale`.}
#' \item{PosteriorPi, PosteriorShape, PosteriorRate}{The posteriors, genes by components.}
#' \item{pvalue, qvalue}{Two-sided p-values and Storey's q-values, if there is a `betahat`. The
#'   share of null genes is taken as 1 where it cannot be estimated: with under 100 p-values, under
#'   20 above 0.5, or none above 0.95.}
#' \item{unimodal, opt.unimodal}{The prior asked for, and the kind fitted: `"variance"`,
#'   `"precision"` or `"none"`.}
#' \item{fit}{A list. `loglik` is the summed log density of `sehat^2` over `nobs` genes, which
#'   leave out the `zeros` whose variance is at most `floor`. `single` is the most likely one
#'   inverse gamma, and `gain` the mixture's excess over it; both leave out the `ties`. No
#'   other weights on the same components gain more than `gap`, counting any penalty: `prior`, or
#'   the pseudo-count of at most one gene that keeps a heavy tail.
#'   There are also `converged`, `niter` and the number of `parameters`.}
#' \item{prior.trend}{`NULL`, or a list of each gene's `factor`, the covariates' `values`, the first
#'   numeric one as `covariate`, the number of `terms`, the table of `gains` behind `summary()`
#'   and, for several covariates, their `curves` on the log scale.}
#' \item{tied}{`NULL`, or a flag for each gene: was it left out of the prior as tied?}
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
    is_table <- length(dim(data)) == 2 && ncol(data) != 1 && missing(sehat)
    data <- if (is_table || !missing(design)) matrix() else numeric()
  }
  UseMethod("vash", dispatch_object(data))
}

#' @rdname vash
#' @export
vash.default <- function(sehat, df, betahat = NULL, randomstart = FALSE, singlecomp = FALSE,
                         unimodal = "auto", prior = NULL, g = NULL, estpriormode = TRUE,
                         priormode = NULL, scale = 1, maxiter = 5000, ..., fixg = FALSE,
                         trend = FALSE, reference = NULL) {
  options <- prior_options(
    ..., randomstart = randomstart, singlecomp = singlecomp, unimodal = unimodal, prior = prior,
    g = g, estpriormode = estpriormode, priormode = priormode, maxiter = maxiter, fixg = fixg,
    .others = c("sehat", "df", "betahat", "scale", "trend", "reference")
  )
  data <- vector_data(sehat, df, betahat, scale)
  variances <- scaled_variances(data)
  covariates <- c(
    trend_covariates(trend, variances$names, length(variances$sd)),
    reference_covariates(read_references(reference), variances)
  )
  prior <- fit_variance_prior(variances, options, covariates)
  vector_result(data, variances, prior, generic_call(match.call(), "vash"))
}
