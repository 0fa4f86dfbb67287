#' @rdname vash-methods
#' @export
summary.vash <- function(object, ...) {
  check_summary_dots(...)
  moderated <- read_result(object)
  # limma's tests with random terms would need the data, so they are not compared.
  limma <- if (is.null(moderated$df)) limma_prior(object, moderated$variances)
  result <- list(glance = glance.vash(object), fitted.g = object$fitted.g)
  if (!is.null(limma)) {
    ratio <- sqrt(moderated$fit$s2.post / limma$s2.post)
    result$sd_ratio <- stats::quantile(ratio, c(0.025, 0.5, 0.975), na.rm = TRUE)
    lfc <- if (is.null(object[["treat.lfc"]])) 0 else object$treat.lfc
    result$discoveries <- compare_discoveries(moderated$fit, limma, lfc)
  }
  result$covariates <- object[["prior.trend"]][["gains"]]
  if (anyNA(result$covariates$gain)) {
    result$covariates$gain <- gain_over_flat(object, moderated$variances)
  }
  only_references <- !is.null(result$covariates) && !anyNA(result$covariates$worth.df)
  if (is.null(object[["prior.trend"]]) || only_references) {
    result$trend_gain <- missed_trend(object, moderated$variances)
  }
  if (is_fit(object)) result[c("terms", "study")] <- list(colnames(object), object[["study"]])
  result$sample_variances <- relative_variances(object)
  result$subjects <- subject_summary(object)
  result$random_terms <- object[["random.prior"]][["levels"]]
  result$shares <- share_quartiles(object)
  result$verdict <- if (is.null(moderated$df)) {
    verdict(result$glance, result$sd_ratio)
  } else {
    c(result$subjects$verdict, "See plot(fit, \"shares\") for how the shares differ by gene.")[1]
  }
  structure(result, class = "summary.vash")
}

#' @rdname vash-methods
#' @export
summary.VashFit <- summary.vash

#' The log-likelihood of a prior with a trend, less that of the default prior without one
#'
#' @param prior A list from `fit_variance_prior()`, or a result that has its fields.
#' @param variances The `variances` of `read_result()`.
#' @noRd
gain_over_flat <- function(prior, variances) {
  variances <- without_genes(replace(variances, "trend", 1), prior[["tied"]])
  genes <- informative_genes(variances, prior$fit$floor)
  if (length(genes) < 2) return(0)
  flat <- fit_variance_prior(variances)
  max(observed_loglik(variances, fit_fields(prior)) - observed_loglik(variances, flat), 0)
}

#' What a trend in average expression would add to the log-likelihood, if it would clearly help
#'
#' @param x A `vash` or a `VashFit` without a trend.
#' @param variances The `variances` of `read_result()`.
#' @return A number, or `NULL`.
#' @noRd
missed_trend <- function(x, variances) {
  genes <- informative_genes(variances, x$fit$floor, x[["tied"]])
  if (sum(is.finite(variances$average[genes])) < 100) return(NULL)
  variances$trend <- 1
  covariates <- list(average = as.double(variances$average))
  prior <- suppressMessages(fit_variance_prior(variances, covariates = covariates))
  gain <- gain_over_flat(prior, variances)
  # Five useless terms gain over 15 once in 70,000 times. A curve whose standard deviation is under
  # 0.2 changes a typical standard error by under a tenth, and the list of genes hardly at all.
  if (gain > 15 && stats::sd(log(prior$prior.trend$factor[genes])) > 0.2) gain
}

#' Count the genes at a false discovery rate of 5% under each prior, for each coefficient
#'
#' @param fit The `fit` of `read_result()`.
#' @param limma A list from `limma_prior()`.
#' @param lfc A numeric vector: the threshold of the test, for all genes or for each.
#' @noRd
compare_discoveries <- function(fit, limma, lfc) {
  if (length(fit$p.value) == 0) return(NULL)
  df <- limma$total_df
  counts <- vapply(seq_len(ncol(fit$p.value)), function(j) {
    size <- abs(fit$coefficients[, j])
    error <- fit$stdev.unscaled[, j] * sqrt(limma$s2.post)
    p <- fit$p.value[, j]
    limma_p <- stats::pt((lfc - size) / error, df) + stats::pt((-lfc - size) / error, df)
    ours <- which(stats::p.adjust(p, "BH") <= 0.05)
    theirs <- which(stats::p.adjust(replace(limma_p, is.na(p), NA), "BH") <= 0.05)
    c(vash = length(ours), limma = length(theirs), both = length(intersect(ours, theirs)))
  }, integer(3))
  data.frame(coefficient = gene_labels(colnames(fit$p.value), ncol(counts)), t(counts))
}

#' One sentence on whether the mixture mattered
#'
#' @param facts A data frame from `glance()`.
#' @param sd_ratio A numeric vector of quantiles, or `NULL`.
#' @noRd
verdict <- function(facts, sd_ratio) {
  if (is.null(sd_ratio)) return("There are too few genes to compare with limma.")
  # The usual penalty for the parameters beyond the one-component fit's.
  fits_better <- facts$components > 1 && facts$gain > max(log(facts$nobs) / 2, facts$components)
  differs <- max(abs(log(sd_ratio))) > log(1.05)
  if (fits_better && differs) {
    "The mixture matters here: it fits better than one inverse gamma, and changes the estimates."
  } else if (fits_better) {
    "The mixture matters little here: it fits better, but the estimates are close to limma's."
  } else if (differs && facts$zeros + facts$ties > 0) {
    "The data need no mixture, but limma differs: variances at or near zero distort its prior."
  } else if (differs) {
    "The data do not need a mixture, but the estimates still differ from limma's."
  } else {
    "The mixture does not matter here: one inverse gamma fits, and limma is as good."
  }
}

#' @export
print.summary.vash <- function(x, ...) {
  check_print_dots(...)
  say("Variance adaptive shrinkage, fitted to ", count_of(x$glance$nobs, "gene"), ".")
  say_comparisons(x[["terms"]], x[["study"]])
  say_subjects(x[["subjects"]])
  say_random_terms(x[["random_terms"]])
  print_prior(x$fitted.g, x$glance)
  print_covariates(x[["covariates"]])
  print_sample_variances(x[["sample_variances"]])
  print_shares(x[["shares"]])
  if (!is.null(x$sd_ratio)) {
    cat("\n")
    say(sprintf(
      "For 95%% of genes the shrunken standard deviation is %.2f to %.2f times limma's.",
      x$sd_ratio[[1]], x$sd_ratio[[3]]
    ))
  }
  if (!is.null(x$discoveries)) {
    say("Discoveries at a false discovery rate of 5% (Benjamini-Hochberg):")
    print(x$discoveries, row.names = FALSE)
  }
  cat("\n")
  say(x$verdict)
  if (!is.null(x[["trend_gain"]])) {
    say(sprintf(
      "The variances depend on average expression: `trend = TRUE` would gain %.0f in %s",
      x$trend_gain, "log-likelihood, and should give better tests."
    ))
  }
  invisible(x)
}

#' @param gains The table `gains` of a trend, or `NULL`.
#' @noRd
print_covariates <- function(gains) {
  if (is.null(gains)) return(invisible())
  cat("\n")
  say("Gain in log-likelihood from each covariate, added in this order:")
  gains$gain <- round(gains$gain, 1)
  print(gains[c("covariate", "genes", "terms", "gain")], row.names = FALSE)
  for (j in which(!is.na(gains$worth.df))) {
    say(sprintf(
      "The %s was worth %.1f residual degrees of freedom to a typical gene.", gains$covariate[j],
      gains$worth.df[j]
    ))
  }
}

#' Print a named vector of the samples' relative `variances`: all, or the largest of many
#' @noRd
print_sample_variances <- function(variances) {
  if (is.null(variances)) return(invisible())
  cat("\n")
  many <- length(variances) > 60
  say(if (many) "The largest relative" else "Relative", " variances of the samples (1 / weight):")
  print(round(if (many) utils::head(sort(variances, decreasing = TRUE), 20) else variances, 2))
}
