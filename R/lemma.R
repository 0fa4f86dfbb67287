#' Find the genes that change, with a two-groups model
#'
#' The LEMMA model of Bar, Booth, Schifano and Wells (2010). The two groups are groups of genes:
#' each gene is either unchanged (null) or has an effect from a normal distribution. `lemma()`
#' estimates the proportion of each kind, shrinks both the effects and the variances, and gives
#' every gene its probability of being null, the local false discovery rate (lfdr).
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
#' The fixed-effect models have no lfdr. An unconstrained effect fits any gene perfectly, so the
#' likelihood always grows with \eqn{p_1}, which goes to 1 whatever the data. They cannot estimate
#' \eqn{\tau} either, and take it from the random-effect model in their row.
#'
#' @section Integrating over the variance:
#' The paper plugs in one variance for each gene, as though it were known. With three samples per
#' group, its discoveries then include several times more false ones than their lfdr claims.
#' `variance` chooses the method:
#' * `"integrate"` averages the likelihood over each gene's posterior variance. P-values come from
#'   the t distribution on \eqn{f_g + 2 \alpha} degrees of freedom, or from the mixture of them.
#' * `"published"` plugs in \eqn{(f_g m_g / 2 + \alpha \bar m) / (f_g / 2 + \alpha + 1)}, which
#'   gives the estimates in the paper's examples. P-values come from the normal distribution.
#' * `"mode"` plugs in the paper's equation 9, which has \eqn{1 / \beta} in place of
#'   \eqn{\alpha \bar m}.
#'
#' RF and RH always plug in their variances, and their lfdr is too small if those are wrong. For RF,
#' RH, FF and FH, `variance` only chooses between t (`"integrate"`) and normal p-values.
#'
#' @section The fit:
#' SQUAREM-accelerated EM runs from nine or more starts, and Newton's method takes the best peaks to
#' the maximum of the likelihood. Standard errors come from the observed information. Those of the
#' effects' parameters take \eqn{\alpha} and \eqn{\beta} as known.
#'
#' The likelihood often has a second peak that swaps the labels, calling the changed genes null and
#' the unchanged ones changed. That peak is rejected: **the null group is the one near zero**, or
#' near `null_near` if the data are not normalised. A smaller group is chosen as null over a larger
#' one only if it holds at least 15% of the genes, is clearly separate, and is four times nearer to
#' that value. A peak is also rejected if its null genes are under 45% of all genes, lie away from
#' the median, and either are under 15% or have hardly less spread than the rest. If too few genes
#' are null to estimate \eqn{\tau}, the median difference is used.
#'
#' The likelihood cannot distinguish no effects at all from tiny effects in any proportion of the
#' genes. So a peak is accepted only if it beats the model with no effects by
#' \eqn{\max(4, \log(G) / 2)} in log-likelihood, for \eqn{G} genes, plus 1.5 for each further
#' contrast. That threshold is doubled if under half of the genes are null. If under a fifth are,
#' the best fit with half of them null is also considered. If no peak is accepted, `fit$signal`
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
#' [vash()], and one message counts them. Those genes are not used to estimate the model, but still
#' get results. A gene with no residual degrees of freedom is tested from the prior alone. In RF and
#' FF, all these genes use their moderated variance. A gene whose difference cannot be estimated
#' gets `NA`.
#'
#' @section Correlated genes:
#' A batch effect or an outlying sample moves many genes together, so the statistics of unchanged
#' genes spread a little more widely than they should. `lemma()` mistakes that for many small
#' effects, and can then report thousands of genes between random halves of one group. A correction
#' would lose most real discoveries, so `lemma()` warns instead (class `vash_warning_correlation`).
#' It does so if there are over 10 discoveries (at an lfdr of 0.2, or at a false discovery rate of
#' 5% if that gives more), and over ten times as many as Benjamini-Hochberg finds at 5%. `summary()`
#' repeats the warning, from `fit$widening`. Many real but weak effects can also cause it. Check the
#' samples with [limma::plotMDS()] and add any batches to the design. Until then, select genes by
#' the adjusted p-values of [vash()].
#'
#' @section Limits:
#' * The lfdr relies on normal effects. If those have heavy tails, the share of null genes can be
#'   far off. A single difference far beyond the other effects may be attributed to a large
#'   variance, and get a large lfdr despite a small p-value. The p-values rely only on \eqn{\tau}
#'   and the variances.
#' * One extremely large variance widens a single inverse gamma a little, whereas the mixture prior
#'   gives it its own component. It ruins the mean variance that `"published"`, RH and FH use, and
#'   they warn of that.
#' * Genes are taken to be independent. With fewer than a few hundred, the estimates are noisy,
#'   and the lfdr does not allow for that.
#' * A trend is taken from the fit as known: use `lemma(vash(fit, trend = TRUE), coef)`.
#' * There are at most 20 contrasts, and genes times contrasts squared is at most 200 million.
#'
#' @param fit An `MArrayLM`, from [limma::lmFit()], [limma::contrasts.fit()] or [vash()]. If
#'   `eBayes()` or `vash()` gave it a trend, the variances' prior follows that trend.
#' @param coef A vector of the numbers or names of the coefficients to test. It may be left out if
#'   the fit has only one besides an intercept.
#' @param y Log expression values, genes by samples, in any form that [vash.matrix()] takes except a
#'   `DGEList`. They are read into memory. Any weights stored in `y` are used. If it has a design,
#'   the groups are adjusted for its other terms, such as batches.
#' @param group A factor, or a character or logical vector, with a value for each sample; or a
#'   formula like `~ arm` that names one in the sample data. The differences are **the first level
#'   minus each other level**, as in [t.test()], so **the sign is the opposite of limma's**. Text is
#'   taken in alphabetical order, and `FALSE` comes before `TRUE`. `NULL` takes `y` as one sample,
#'   such as log ratios, with any dye swaps in its design.
#' @param assay The name or number of an assay, as in [vash.matrix()].
#' @param paired Logical: does the k-th sample of one group belong with the k-th of the other?
#' @param model A string: `"RR"`, `"RG"`, `"RF"`, `"RH"`, `"FR"`, `"FF"` or `"FH"`.
#' @param components A number: 2 for null and changed genes, or 3 to split the changed genes into up
#'   and down.
#' @param variance A string: `"integrate"`, `"published"` or `"mode"`.
#' @param variance_prior A string: `"single"` for one inverse gamma by maximum likelihood,
#'   `"moments"` for one that matches the mean and variance of \eqn{\log m_g}, or `"mixture"` for
#'   the default prior of [vash()], which needs `variance = "integrate"`.
#' @param maxiter A number: the most iterations in one maximisation.
#' @param null_near A numeric vector, with one value or one for each contrast: the approximate
#'   difference expected for unchanged genes. It only decides which group is called null.
#' @param ... The arguments of a method, by position or by name. Any other is an error.
#'
#' @return A list of class `vash_lemma`.
#' \item{estimates, se}{Named vectors: `alpha`, `beta`, `tau`, `psi`, `sigma2_psi`, `p1` and `p2`.
#'   For RG, `sigma2_psi` holds \eqn{v_0}. A parameter that the model does not have is `NA`, as are
#'   `alpha` and `beta` for a mixture, and the standard error of an estimate at its bound.}
#' \item{result}{A data frame with one row per gene, in their order.
#'   `difference` is \eqn{d_g}. `variance` is the one plugged in, or the reciprocal of the posterior
#'   mean of the precision. `effect` is the posterior mean of \eqn{\psi_g}, which leaves out
#'   \eqn{\tau}. `statistic` is the posterior t: the mean of \eqn{\psi_g} divided by its standard
#'   deviation, given that the gene is not null. It is not centred on zero for null genes unless
#'   \eqn{\psi} is zero, and it is huge for every gene if `sigma2_psi` is estimated as zero. So rank
#'   by `lfdr`, the probability that the gene is null, or by `log.lr`, the log likelihood ratio of
#'   non-null to null. `p.value` is two-sided, and `adj.p.value` is its
#'   Benjamini-Hochberg adjustment. With fixed effects, `effect` is \eqn{d_g - \tau} and `statistic`
#'   is that divided by its standard error.
#'
#'   With several contrasts, `tau`, `psi`, `difference` and `effect` come once for each, with its
#'   name after a dot, and `statistic` is a quadratic form divided by the number of contrasts, like
#'   an F statistic.}
#' \item{contrast}{What the differences are, such as `"control - treated"`.}
#' \item{fitted.g}{The variances' prior as an [igmix()], whose rate is \eqn{1 / \beta}; or `NULL`.}
#' \item{fit}{A list. `loglik` is the log density of the differences given the \eqn{m_g}, over
#'   `nobs` genes. `gain` is the best peak's gain in log-likelihood over the model with no effects,
#'   and `signal` says whether that was enough. There are also `parameters`, `converged`, `niter`
#'   and the number of `zeros`.}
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
lemma <- function(..., fit, coef, y, design, contrasts, group, paired, model, components, variance,
                  variance_prior, null_near) {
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
  moderated <- moderated_estimates(fit, .prior = lemma_prior(options))
  fit_lemma(lemma_data(moderated, coef), options, match.call())
}

#' @rdname lemma
#' @export
lemma.default <- function(y, group = NULL, paired = FALSE, model = "RR", components = 2,
                          variance = "integrate", ..., variance_prior = "single", maxiter = 500,
                          null_near = 0, design = NULL, contrasts = NULL, coef = NULL) {
  if (missing(y)) abort("type", "Give a fit from limma::lmFit() as `fit`, or a matrix as `y`.")
  options <- lemma_options(model, components, variance, variance_prior, maxiter, null_near)
  moderate <- function(y, ...) {
    moderated_estimates(y, ..., .prior = lemma_prior(options), .others = names(formals(lemma)))
  }
  data <- if (is.null(c(design, contrasts, coef))) {
    compare_groups(moderate, y, group, check_flag(paired, "paired"), ...)
  } else if (is.null(group) && isFALSE(paired)) {
    lemma_data(moderate(y, ..., design = design, contrasts = contrasts), coef)
  } else {
    abort("argument", "Give either `group` and `paired`, or `design`, `contrasts` and `coef`.")
  }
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
