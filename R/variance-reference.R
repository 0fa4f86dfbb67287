# Earlier experiments as covariates of the trend.

#' The references' variances: a named list of results of `residual_variances()`
#'
#' @param reference The argument of `vash()`.
#' @noRd
read_references <- function(reference) {
  if (is.null(reference)) return(list())
  several <- is.list(reference) && !is.object(reference) && !is_fit(reference)
  fits <- if (several) reference else list(reference)
  labels <- if (length(fits) == 1) "reference" else sprintf("reference %d", seq_along(fits))
  named <- which(nzchar(names(fits)))
  labels[named] <- sprintf("reference %s", names(fits)[named])
  stats::setNames(Map(function(fit, label) {
    if (!is_fit(fit)) {
      abort(
        "type", "`reference` must be a fit from limma::lmFit() or vash(), or a list of them.",
        sprintf("The %s is %s.", label, describe(fit)),
        "Fit each earlier experiment with its own design first."
      )
    }
    naming_errors(paste("the", label), residual_variances(read_fit(fit)))
  }, fits, labels), make.unique(labels, " "))
}

#' What each reference says about the genes' variances
#'
#' @param references A named list from `read_references()`.
#' @param variances A list from `observed_variances()`: the experiment's own.
#' @return A named list of matrices from `reference_levels()`, with one row per gene.
#' @noRd
reference_covariates <- function(references, variances) {
  Map(function(earlier, label) {
    rows <- reference_rows(variances, earlier, label)
    report_repeated_ids(earlier$names, rows, label)
    other_design <- anyNA(variances$design) || !identical(c(variances$design), c(earlier$design))
    refuse_same_samples(variances, earlier, rows, other_design, label)
    levels <- naming_errors(paste("the", label), reference_levels(earlier))
    structure(levels[rows, , drop = FALSE], df = attr(levels, "df"))
  }, references, names(references))
}

#' Each gene's row in a reference, or `NA`
#'
#' @param variances,earlier Lists from `observed_variances()`: the experiment's and the reference's.
#' @param label A string.
#' @noRd
reference_rows <- function(variances, earlier, label) {
  same_size <- length(variances$sd) == length(earlier$sd)
  if (same_size && identical(variances$names, earlier$names)) return(seq_along(earlier$sd))
  # Of several rows with one identifier, the first stands for the gene.
  rows <- match(variances$names, earlier$names, incomparables = c(NA, ""))
  if (all(is.na(rows))) {
    first <- function(ids) if (is.null(ids)) "none" else dQuote(ids[1], FALSE)
    abort(
      "no_common_genes", sprintf("The %s shares no genes with the experiment.", label),
      sprintf(
        "The first identifier is %s in the experiment, and %s in `reference`.",
        first(variances$names), first(earlier$names)
      ),
      "Genes are matched by identifier: use the same kind as row names in both."
    )
  }
  rows
}

#' Say so if many genes were given another gene's row, because the identifiers repeat
#'
#' @param ids A character vector: the reference's identifiers.
#' @param rows A vector from `reference_rows()`.
#' @param label A string.
#' @noRd
report_repeated_ids <- function(ids, rows, label) {
  surplus <- sum(!is.na(rows)) - sum(tabulate(rows) > 0)
  if (surplus <= length(rows) / 10) return(invisible())
  inform(
    "names",
    sprintf("Identifiers repeat, so %s share a row of the %s.", count_of(surplus, "gene"), label),
    sprintf("One of them is \"%s\".", ids[which.max(tabulate(rows))]),
    "The reference helps more if every gene has its own identifier as its row name."
  )
}

#' Refuse a reference that is the experiment itself, in any order, units or design
#'
#' @inheritParams reference_rows
#' @param rows A vector from `reference_rows()`.
#' @param other_design A flag: do the designs differ, so that the variances would?
#' @noRd
refuse_same_samples <- function(variances, earlier, rows, other_design, label) {
  genes <- which(!is.na(rows))
  genes <- genes[sample_rows(length(genes))]
  # Two sets of values agree if nearly all are in one ratio, and they are not all alike anyway.
  agree <- function(own, theirs) {
    own <- own[genes]
    ratio <- theirs[rows[genes]] / own
    kept <- which(is.finite(ratio) & abs(own) > 1e-8 * stats::median(variances$sd[genes], TRUE))
    length(unique(own[kept])) > 2 &&
      isTRUE(mean(abs(ratio[kept] / stats::median(ratio[kept]) - 1) < 1e-8) > 0.9)
  }
  same_averages <- function() {
    !is.null(variances$average) && !is.null(earlier$average) &&
      agree(variances$average, earlier$average)
  }
  if (agree(variances$sd, earlier$sd) || (other_design && same_averages())) {
    abort(
      "reference", sprintf("The %s is the experiment itself.", label),
      "Its genes have the same variances or the same averages.",
      "`reference` must come from other samples, or the p-values would be too small."
    )
  }
}

#' The shrunken log variances of a reference, less its own trend
#'
#' Shrinking lets a gene with few degrees of freedom count for less. The trend is left out because
#' the averages behind it depend on the reference's conditions. On a spike-in, keeping it lost most
#' of the gain.
#'
#' @param variances A list from `residual_variances()`: the reference's own.
#' @return A matrix with one column, which has `NA` for a gene without a usable variance. Its
#'   attribute `df` is the typical gene's.
#' @noRd
reference_levels <- function(variances) {
  # A prior that the fit already has may hold other covariates, which must stay in the variances.
  average <- as.double(variances$average)
  covariates <- if (any(is.finite(average))) list(average = average)
  prior <- suppressMessages(fit_variance_prior(variances, covariates = covariates), "vash_message")
  shrunken <- gene_posteriors(new_moderated(variances, prior), "variance")$variance
  level <- log(shrunken / prior_variances(prior))
  genes <- informative_genes(variances, prior$fit$floor, prior$tied)
  levels <- matrix(replace(rep(NA_real_, length(level)), genes, level[genes]))
  df <- if (length(variances$df) == 1) variances$df else stats::median(variances$df[genes])
  structure(levels, df = df)
}
