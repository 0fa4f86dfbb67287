#' Find the genes that change, with a two-groups model
#'
#' The LEMMA model of Bar, Booth, Schifano and Wells (2010). Each gene is either null or has an
#' effect from a normal distribution. `lemma()` estimates the share of each kind, shrinks both the
#' effects and the variances, and gives every gene its probability of being null.
#'
#' @section The model:
#' Gene \eqn{g} has a difference \eqn{d_g \sim N(\tau + \psi_g, u_g \sigma_g^2)}, where \eqn{u_g}
#' is \eqn{1/n_{1g} + 1/n_{2g}} for two groups, and a residual variance \eqn{m_g} on \eqn{f_g}
#' degrees of freedom. The shift \eqn{\tau} is common to all genes, so **a null gene is one whose
#' difference is \eqn{\tau}, not zero**. With probability \eqn{p_1} the effect \eqn{\psi_g} is
#' \eqn{N(\psi, \sigma_\psi^2)}, with probability \eqn{p_2} it is \eqn{N(-\psi, \sigma_\psi^2)},
#' and otherwise it is zero. Two components have \eqn{p_2 = 0}; three are reported with
#' \eqn{p_1 \ge p_2}. The precisions \eqn{1 / \sigma_g^2} are gamma with shape \eqn{\alpha} and
#' scale \eqn{\beta}, which are estimated first, from the \eqn{m_g} alone.
#'
#' The first letter of `model` says whether the effects are random or fixed, and the second how
#' the variances are treated:
#'
#' | Variances | Random effects | Fixed effects |
#' |---|---|---|
#' | Random, as above | `"RR"` | `"FR"`, a moderated t-test |
#' | Random, and the effects' variance is \eqn{v_0 \sigma_g^2}, as in limma | `"RG"` | |
#' | Fixed: each gene's own \eqn{m_g} | `"RF"` | `"FF"`, the ordinary t-test against \eqn{\tau} |
#' | Homogeneous: one pooled variance | `"RH"` | `"FH"` |
#'
#' The fixed-effect models have no lfdr. A free effect fits any gene perfectly, so the likelihood
#' always grows with \eqn{p_1}, which goes to 1 whatever the data. They cannot estimate \eqn{\tau}
#' either, and take it from the random-effect model in their row.
#'
#' @section Integrating over the variance:
#' The paper plugs in one variance for each gene, as though it were known. With three samples a
#' group, several times more of its discoveries are then false than their lfdr claims.
#' * `"integrate"` averages the likelihood over each gene's posterior variance. P-values come from
#'   the t distribution on \eqn{f_g + 2 \alpha} degrees of freedom, or from the mixture of them.
#' * `"published"` plugs in \eqn{(f_g m_g / 2 + \alpha \bar m) / (f_g / 2 + \alpha + 1)}, which
#'   gives the estimates in the paper's examples. P-values come from the normal distribution.
#' * `"mode"` plugs in the paper's equation 9, which has \eqn{1 / \beta} for \eqn{\alpha \bar m}.
#'
#' RF and RH always plug in their variances, and their lfdr is too small if those are wrong. For
#' them, FF and FH, `variance` only chooses between t (`"integrate"`) and normal p-values.
#'
#' @section The fit:
#' SQUAREM-accelerated EM runs from nine or more starts, and Newton's method takes the best peaks to
#' the maximum of the likelihood. Standard errors come from the observed information. Those of the
#' effects' parameters take \eqn{\alpha} and \eqn{\beta} as known.
#'
#' The likelihood often has a mirror peak, which calls the changed genes null and the unchanged ones
#' changed. It is passed over: **the null group is the one near zero**, or near `null_near` if the
#' data are not normalised. A group takes that place from a larger one only if it holds 15% of the
#' genes, stands clearly apart, and is four times nearer. A peak is also passed over if its null
#' genes are under 45% of all and lie off the median, and are either under 15% or hardly narrower
#' than the rest. If too few genes are null to locate \eqn{\tau}, it is the median.
#'
#' Without signal the likelihood cannot tell no effects from tiny effects in any share of the
#' genes. So a peak counts only if it beats the model with no effects by
#' \eqn{\max(4, \log(G) / 2)} in log-likelihood, for \eqn{G} genes, plus 1.5 for each further
#' contrast. It pays that price twice if it leaves under half of the genes null, and if it leaves
#' under a fifth, the best fit with half of them null competes too. If no peak counts, `fit$signal`
#' is `FALSE` and `p1` is 1e-10. Then every lfdr is nearly 1, and `psi` and `sigma2_psi` are not
#' estimates: they describe effects of the size of a typical error, by which the genes are still
#' ranked.
#'
#' @section Several treatments:
#' With several coefficients or more than two groups, \eqn{d_g}, \eqn{\tau} and \eqn{\psi} are
#' vectors, and a gene is null in all contrasts or in none. Each treatment has an independent effect
#' of variance \eqn{\sigma_\psi^2}, so the difference of two has twice that, and the lfdr does not
#' depend on which contrasts span the treatments. In a design with blocks or covariates the effects
#' are correlated as the estimates are, with an average variance of \eqn{2 \sigma_\psi^2}. For a
#' fit by limma with weights or missing values, all genes share the correlation in
#' `cov.coefficients`, as in limma's F-test; `vash(y, design)` gives each its own.
#' P-values come from the F distribution.
#'
#' @section Zeros and missing values:
#' Each gene uses the samples that it has. Zero variances and tied genes are found as in
#' [vash()], and one message counts them. Those genes are not used to estimate any estimate, but get
#' results. A gene with no residual degrees of freedom is tested from the prior alone. In RF and FF,
#' both kinds take their moderated variance. A gene that lacks a difference gets `NA`.
#'
#' @section Correlated genes:
#' A batch or an odd sample moves many genes together, and widens all the null statistics a little.
#' `lemma()` reads that as many small effects, and can then report thousands of genes
#' between random halves of one group. Correcting for it would lose most real discoveries, so it is
#' detected instead. There is a warning of class `vash_warning_correlation` if there are over 10
#' discoveries (at an lfdr of 0.2), and over ten times as many as Benjamini-Hochberg finds at
#' 5%. `summary()` repeats it, from `fit$widening`. Many real but weak effects look the same. Check
#' the samples with [limma::plotMDS()], put batches in the design, and until then select genes by
#' the adjusted p-values of [vash()].
#'
#' @section Limits:
#' * The lfdr relies on normal effects. If those have heavy tails, the share of null genes can be
#'   far off. A lone difference far beyond the other effects may be put down to a large variance,
#'   and get a large lfdr beside a small p-value. The p-values rely only on \eqn{\tau} and the
#'   variances.
#' * One wild variance widens a single inverse gamma a little, and the mixture prior sets it apart.
#'   It ruins the mean that `"published"`, RH and FH use, and they warn of that.
#' * Genes are taken to be independent. With fewer than a few hundred, the estimates are noisy,
#'   and the lfdr does not allow for that.
#' * A trend is taken from the fit as known: use `lemma(vash(fit, trend = TRUE), coef)`.
#' * There are at most 20 contrasts, and genes times contrasts squared is at most 200 million.
#'
#' @param fit An `MArrayLM`, from [limma::lmFit()], [limma::contrasts.fit()] or [vash()]. If
#'   `eBayes()` or `vash()` gave it a trend, the variances' prior follows that trend.
#' @param coef A vector of the numbers or names of the coefficients to test. It may be left out if
#'   the fit has only one besides an intercept.
#' @param y Log expression values, genes by samples, in any container that [vash.matrix()] takes
#'   but a `DGEList`. They are read into memory. The container's weights are used. If it has a
#'   design, the groups are adjusted for its other terms, such as batches.
#' @param group A factor, or a character or logical vector, with a value for each sample; or a
#'   formula like `~ arm` that names one in the sample data. The differences are **the first level
#'   less each other one**, as in [t.test()]: in alphabetical order for text, and `FALSE` less
#'   `TRUE`. `NULL` takes `y` as one sample, such as log ratios, with any dye swaps in its design.
#' @param assay The name or number of an assay, as in [vash.matrix()].
#' @param paired A flag: does the k-th sample of one group belong with the k-th of the other?
#' @param model A string: `"RR"`, `"RG"`, `"RF"`, `"RH"`, `"FR"`, `"FF"` or `"FH"`.
#' @param components A number, 2 or 3, which counts the null component.
#' @param variance A string: `"integrate"`, `"published"` or `"mode"`.
#' @param variance_prior A string: `"single"` for one inverse gamma by maximum likelihood,
#'   `"moments"` for one that matches the mean and variance of \eqn{\log m_g}, or `"mixture"` for
#'   the default prior of [vash()], which needs `variance = "integrate"`.
#' @param maxiter A number: the most iterations in one maximisation.
#' @param null_near A numeric vector, with one value or one for each contrast: about where the
#'   differences of unchanged genes are expected. It only decides which group is called null.
#' @param ... The arguments of a method, by position or by name. Any other is an error.
#'
#' @return A list of class `vash_lemma`.
#' \item{estimates, se}{Named vectors: `alpha`, `beta`, `tau`, `psi`, `sigma2_psi`, `p1` and `p2`.
#'   For RG, `sigma2_psi` holds \eqn{v_0}. What the model lacks is `NA`, as are `alpha` and `beta`
#'   for a mixture, and the standard error of an estimate at its bound.}
#' \item{result}{A data frame with one row per gene, in their order.
#'   `difference` is \eqn{d_g}. `variance` is the one plugged in, or one over the posterior mean of
#'   the precision. `effect` is the posterior mean of \eqn{\psi_g}, which leaves out \eqn{\tau}.
#'   `statistic` is the posterior t: the mean of \eqn{\psi_g} over its standard deviation, given
#'   that the gene is not null. It is not centred on zero for null genes unless \eqn{\psi} is zero,
#'   so rank by `lfdr`, the probability that the gene is null, or by `log.lr`, the log likelihood
#'   ratio of non-null to null. `p.value` is two-sided, and `adj.p.value` is its Benjamini-Hochberg
#'   adjustment. With fixed effects, `effect` is \eqn{d_g - \tau} and `statistic` is that over its
#'   standard error.
#'
#'   With several contrasts, `tau`, `psi`, `difference` and `effect` come once for each, with its
#'   name after a dot, and `statistic` is a quadratic form over their number, like an F statistic.}
#' \item{contrast}{What the differences are, such as `"control - treated"`.}
#' \item{fitted.g}{The variances' prior as an [igmix()], whose rate is \eqn{1 / \beta}; or `NULL`.}
#' \item{fit}{A list. `loglik` is the log density of the differences given the \eqn{m_g}, over
#'   `nobs` genes. `gain` is the excess of the best peak over the model with no effects, and
#'   `signal` says whether that was enough. There are also `parameters`, `converged`, `niter` and
#'   the number of `zeros`.}
#' \item{model, components, variance, variance_prior, call, data, format_version}{The arguments,
#'   what the plots need of the data, and the version of this layout.}
#'
#' @references
#' Bar H, Booth J, Schifano E and Wells MT (2010). Laplace approximated EM microarray analysis: an
#' empirical Bayes approach for comparative microarray experiments. *Statistical Science* 25,
#' 388-407.
#' @seealso [lemma-methods] for `summary()` and tables; [plot.vash_lemma()];
#'   `vignette("lemma-paper")`.
#' @examples
#' set.seed(1)
#' y <- matrix(rnorm(2000 * 8, sd = 1 / sqrt(rgamma(2000, 4, 1))), ncol = 8)
#' y[1:200, 1:4] <- y[1:200, 1:4] + rnorm(200, mean = 1.5, sd = 0.5)
#' group <- factor(rep(c("treated", "control"), each = 4), c("treated", "control"))
#'
#' result <- lemma(y, group)
#' summary(result)
#' table(found = result$result$lfdr <= 0.2, changed = 1:2000 <= 200)
#'
#' # The same from a limma fit, with the paper's approximation
#' fit <- limma::lmFit(y, cbind(baseline = 1, treated = group == "treated"))
#' lemma(fit, coef = "treated", variance = "published")
#' @export
lemma <- function(..., fit, coef, y, group, paired, model, components, variance, variance_prior,
                  null_near) {
  wanted <- "a limma fit, or expression data and `group`"
  data <- main_argument(..., .names = c("fit", "y"), .wanted = wanted)
  UseMethod("lemma", dispatch_object(data))
}

#' @rdname lemma
#' @export
lemma.MArrayLM <- function(fit, coef = NULL, model = "RR", components = 2, variance = "integrate",
                           ..., variance_prior = "single", maxiter = 500, null_near = 0) {
  check_no_dots(...)
  options <- lemma_options(model, components, variance, variance_prior, maxiter, null_near)
  fit_lemma(contrasts_of_fit(read_fit(fit), coef), options, match.call())
}

#' @rdname lemma
#' @export
lemma.default <- function(y, group = NULL, paired = FALSE, model = "RR", components = 2,
                          variance = "integrate", ..., variance_prior = "single", maxiter = 500,
                          null_near = 0, assay = NULL) {
  if (missing(y)) abort("type", "Give a fit from limma::lmFit() as `fit`, or a matrix as `y`.")
  check_no_dots(...)
  options <- lemma_options(model, components, variance, variance_prior, maxiter, null_near)
  data <- contrasts_of_groups(y, group, check_flag(paired, "paired"), assay)
  fit_lemma(data, options, match.call())
}

#' The checked arguments that choose the model
#'
#' @inheritParams lemma
#' @noRd
lemma_options <- function(model, components, variance, variance_prior, maxiter, null_near) {
  model <- check_choice(model, "model", c("RR", "RG", "RF", "RH", "FR", "FF", "FH"))
  options <- list(
    model = model,
    random_effects = startsWith(model, "R"),
    errors = switch(substring(model, 2), "F" = "fixed", "H" = "homogeneous", "random"),
    components = check_number(components, "components", 2, 3, whole = TRUE),
    variance = check_choice(variance, "variance", c("integrate", "published", "mode")),
    prior = check_choice(variance_prior, "variance_prior", c("single", "moments", "mixture")),
    maxiter = min(check_number(maxiter, "maxiter", 1, whole = TRUE), 1e9),
    null_near = unname(as_numbers(null_near, "null_near"))
  )
  refuse_values(!is.finite(options$null_near), "null_near", "missing or infinite")
  if (options$prior == "mixture" && options$variance != "integrate") {
    abort(
      "argument", "`variance_prior = \"mixture\"` needs `variance = \"integrate\"`.",
      remedy = "The paper's plug-in variances are defined for one inverse gamma only."
    )
  }
  options
}
