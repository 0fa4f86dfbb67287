#' @rdname vash-methods
#' @export
summary.vash <- function(object, ...) {
  view <- result_view(object)
  limma <- limma_prior(object, view$variances)
  result <- list(glance = glance.vash(object), fitted.g = object$fitted.g)
  if (!is.null(limma)) {
    ratio <- sqrt(view$s2.post / limma$s2.post)
    result$sd_ratio <- stats::quantile(ratio, c(0.025, 0.5, 0.975), na.rm = TRUE)
    result$discoveries <- compare_discoveries(view, limma, sum(object[["treat.lfc"]]))
  }
  result$verdict <- verdict(result$glance, result$sd_ratio)
  structure(result, class = "summary.vash")
}

#' @rdname vash-methods
#' @export
summary.VashFit <- summary.vash

#' Count the genes at a false discovery rate of 5% under each prior, for each coefficient
#'
#' @param view A list from `result_view()`.
#' @param limma A list from `limma_prior()`.
#' @param lfc A number: the threshold of the test.
#' @noRd
compare_discoveries <- function(view, limma, lfc) {
  if (length(view$p.value) == 0) return(NULL)
  df <- limma$total_df
  counts <- vapply(seq_len(ncol(view$p.value)), function(j) {
    size <- abs(view$estimates[, j])
    error <- view$unscaled[, j] * sqrt(limma$s2.post)
    p <- view$p.value[, j]
    limma_p <- stats::pt((lfc - size) / error, df) + stats::pt((-lfc - size) / error, df)
    ours <- which(stats::p.adjust(p, "BH") <= 0.05)
    theirs <- which(stats::p.adjust(replace(limma_p, is.na(p), NA), "BH") <= 0.05)
    c(vash = length(ours), limma = length(theirs), both = length(intersect(ours, theirs)))
  }, integer(3))
  data.frame(coefficient = gene_labels(colnames(view$p.value), ncol(counts)), t(counts))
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
    "The data give no reason for a mixture, but this prior's estimates differ from limma's."
  } else {
    "The mixture does not matter here: one inverse gamma fits, and limma is as good."
  }
}

#' @export
print.summary.vash <- function(x, ...) {
  say("Variance adaptive shrinkage, fitted to ", count_of(x$glance$nobs, "gene"), ".")
  print_prior(x$fitted.g, x$glance)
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
  invisible(x)
}
