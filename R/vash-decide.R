#' Classify genes as up, down or not significant
#'
#' [limma::decideTests()] works on a result of [vash()] in the usual way. Every p-value comes from
#' the mixture. limma's own `"hierarchical"` and `"nestedF"` would use one t or F distribution, and
#' refuse missing values.
#'
#' Those two methods first select genes by their adjusted F-test, which sets a cut-off for single
#' p-values. `"hierarchical"` then adjusts each selected gene's t-tests among themselves.
#' `"nestedF"` goes from a gene's largest t statistic down, and calls each one significant while
#' the F-test still passes with all larger ones reduced to its size.
#' A gene with no F-test gets `NA`.
#'
#' @param object A `VashFit`.
#' @param method A string: `"separate"`, `"global"`, `"hierarchical"` or `"nestedF"`.
#' @param adjust.method A string: `"BH"`, `"fdr"`, `"BY"`, `"holm"`, `"bonferroni"` or `"none"`.
#' @param p.value A number: the cut-off for the adjusted p-values.
#' @param lfc A number: the smallest absolute log2 fold change that is called significant.
#' @param ... Not used. An unknown argument is an error.
#' @return A `TestResults` matrix of -1, 0 and 1.
#' @examples
#' set.seed(1)
#' y <- matrix(rnorm(1000 * 9, sd = rep(c(0.2, 1), 500)), ncol = 9)
#' y[1:50, 4:6] <- y[1:50, 4:6] + 2
#' fit <- vash(limma::lmFit(y, model.matrix(~ gl(3, 3))))
#' summary(limma::decideTests(fit[, 2:3], method = "nestedF"))
#' @importFrom limma decideTests
#' @export
decideTests.VashFit <- function(object, method = "separate", adjust.method = "BH", p.value = 0.05,
                                lfc = 0, ...) {
  check_no_dots(...)
  refuse_changed_estimates(object)
  if (!has_mixture(object)) {
    return(decideTests(without_mixture(object), method, adjust.method, p.value, lfc))
  }
  object <- with_current_tests(object)
  method <- check_choice(method, "method", c("separate", "global", "hierarchical", "nestedF"))
  by_gene <- method %in% c("hierarchical", "nestedF")
  results <- decideTests(
    without_mixture(object), if (by_gene) "separate" else method, adjust.method, p.value, lfc
  )
  if (!by_gene) return(results)
  if (is.null(object[["F.p.value"]])) {
    abort(
      "argument", sprintf("The %s method needs an F-test, which a fit with `lfc` lacks.", method),
      remedy = "Use `method = \"separate\"` or `\"global\"`, or call vash() without `lfc`."
    )
  }

  adjust.method <- check_choice(adjust.method, "adjust.method", stats::p.adjust.methods)
  selected <- stats::p.adjust(object$F.p.value, adjust.method) < p.value
  significant <- matrix(selected, nrow(object), ncol(object))
  rows <- which(selected)
  if (length(rows) > 0) {
    cutoff <- p.value * cutoff_share(length(rows), sum(!is.na(selected)), adjust.method)
    p <- if (method == "nestedF") {
      nested_p_values(object[rows, ])
    } else {
      t(apply(object$p.value[rows, , drop = FALSE], 1, stats::p.adjust, adjust.method))
    }
    significant[rows, ] <- p < cutoff
  }
  estimates <- as.matrix(object$coefficients)
  results@.Data[] <- sign(estimates) * (significant & abs(estimates) > lfc)
  results
}

#' The largest unadjusted p-value that an adjustment accepts, over the error rate
#'
#' @param selected,tested Numbers of genes.
#' @param adjust.method A string, as for `p.adjust()`.
#' @noRd
cutoff_share <- function(selected, tested, adjust.method) {
  # Adjusting p-values that are 0 before the last selected one, and 1 after it, shows its factor.
  probe <- 1e-100
  p <- c(numeric(selected - 1), probe, rep(1, tested - selected))
  probe / stats::p.adjust(p, adjust.method)[selected]
}

#' For each coefficient, the largest F-test p-value met on the way down to its t statistic
#'
#' @param fit A `VashFit`.
#' @noRd
nested_p_values <- function(fit) {
  size <- abs(fit$t)
  size[is.na(size)] <- 0
  worst <- matrix(0, nrow(size), ncol(size))
  for (j in seq_len(ncol(size))) {
    reduction <- ifelse(size > size[, j], size[, j] / size, 1)
    p <- mixture_f_test(fit, as.matrix(fit$coefficients) * reduction)$f_p_value
    worst <- pmax(worst, p * (size <= size[, j]))
  }
  worst
}
