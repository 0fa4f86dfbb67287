# As in src/variance/model.h: infinite df are replaced by `most_df`, and variances up to
# `least_variance` count as zero.
most_df <- 1e15
least_variance <- 1e-280

#' Checked standard deviations with their degrees of freedom, as the core takes them
#'
#' @param sd A vector of doubles, one per gene.
#' @param df A vector of doubles: one, or one per gene.
#' @param names A character vector of gene names, or `NULL`.
#' @param args A character vector: what the user calls `sd` and `df`.
#' @param least_floor A number: variances up to this are known to be rounding error.
#' @param average A numeric vector of each gene's average expression, or `NULL`.
#' @return A list of `sd`, `df`, `trend` (1 until one is fitted), and the other arguments.
#' @noRd
observed_variances <- function(sd, df, names = NULL, args = c("sehat", "df"), least_floor = 0,
                               average = NULL) {
  # Valid input costs no temporary vectors.
  if (min(sd, 0, na.rm = TRUE) < 0) {
    refuse_values(
      sd < 0 & is.finite(sd), args[1], "negative", names,
      if (args[1] == "sehat") "Were these log fold changes? They go in `betahat`."
    )
  }
  # The variance is then at most 1e280, which leaves room to multiply it by `most_df`.
  if (max(sd, 0, na.rm = TRUE) > 1e140) {
    refuse_values(sd > 1e140 & is.finite(sd), args[1], "above 1e140", names, "Change the units.")
  }
  # So few df carry no information, and count as none.
  if (min(df, 1, na.rm = TRUE) < 1e-6) {
    if (min(df, na.rm = TRUE) < 0) refuse_values(df < 0, args[2], "negative", names)
    df[df < 1e-6] <- 0
  }
  list(
    sd = sd, df = df, trend = 1, names = names, args = args, least_floor = least_floor,
    average = if (is.numeric(average) && length(average) == length(sd)) average
  )
}

#' The residual variances of a limma fit
#'
#' @param fit A list from `read_fit()`, or a result of `vash()` on one.
#' @param ids A character vector of its genes' identifiers, or `NULL`.
#' @return A list from `observed_variances()`, with the `design` whose residuals they are.
#' @noRd
residual_variances <- function(fit, ids = fit_gene_ids(fit)) {
  if (!is.null(fit[["variances"]])) return(fit$variances)
  genes <- NROW(fit$coefficients)
  df <- fit$df.residual
  # One value for all genes spares the core many passes.
  if (is.integer(df) && length(df) == genes && genes > 0 && isTRUE(min(df) == max(df))) df <- df[1]
  variances <- observed_variances(
    as_per_gene(fit$sigma, "fit$sigma", genes, shared = FALSE),
    as_per_gene(df, "fit$df.residual", genes),
    ids, c("fit$sigma", "fit$df.residual"), rounding_floor(log_sizes(fit)), fit[["Amean"]]
  )
  # With correlated errors, the same design and samples give other variances.
  c(variances, list(design = if (is.null(fit[["block"]])) fit[["design"]] else NA))
}

#' Say why no variance can be used
#'
#' @param variances A list from `observed_variances()`.
#' @noRd
refuse_unusable <- function(variances) {
  sd <- variances$args[1]
  if (length(variances$sd) == 0) abort("length", sprintf("There are no genes: `%s` is empty.", sd))
  if (!any(variances$df > 0, na.rm = TRUE)) {
    abort(
      "no_replicates", "There are no residual degrees of freedom.",
      sprintf("`%s` is 0 or missing for every gene.", variances$args[2]),
      "Variances need replicates: more samples than coefficients."
    )
  }
  if (!any(is.finite(variances$sd) & variances$df > 0, na.rm = TRUE)) {
    abort("value", sprintf("`%s` has no finite value with positive degrees of freedom.", sd))
  }
  abort(
    "zero_variance", "Every variance is zero or rounding error.",
    sprintf("The largest `%s` is %.3g.", sd, max(variances$sd[is.finite(variances$sd)])),
    "Are the replicates copies of each other? Values below 1e-140 also count as zero."
  )
}
