#' The checked design matrix
#'
#' @param design A matrix, a formula or `NULL`.
#' @param data A list from `expression_data()`.
#' @noRd
design_matrix <- function(design, data) {
  samples <- ncol(data$values)
  if (is.null(design)) design <- data$design
  if (is.null(design)) design <- matrix(1, samples, 1)
  if (inherits(design, "formula")) design <- formula_design(design, data$samples, samples)
  if (is.data.frame(design) || (is.numeric(design) && is.null(dim(design)))) {
    design <- as.matrix(design)
  }
  if (!is.matrix(design) || !is.numeric(design) || ncol(design) == 0) {
    abort(
      "type", "`design` must be a numeric matrix or a formula.",
      sprintf("It is %s.", describe(design)), "For a grouping, write `design = ~ group`."
    )
  }
  if (nrow(design) != samples) {
    abort(
      "length", "`design` must have a row for each sample.",
      sprintf(
        "It has %s, and `y` has %s.", count_of(nrow(design), "row"), count_of(samples, "column")
      )
    )
  }
  refuse_values(
    rowSums(!is.finite(design)) > 0, "design", "missing or infinite for any sample",
    colnames(data$values), "Leave those samples out, or fill in their values."
  )
  rank <- qr(design)$rank
  if (rank == 0) abort("value", "`design` must not be all zero.")
  if (rank == samples) {
    abort(
      "no_replicates", "`design` leaves no residual degrees of freedom.",
      remedy = "Variances need replicates: more samples than coefficients."
    )
  }
  design
}

#' @param formula A one-sided formula.
#' @param table A data frame of sample data, or `NULL`.
#' @param samples A number.
#' @noRd
formula_design <- function(formula, table, samples) {
  if (length(formula) != 2) {
    abort("value", "The formula in `design` must be one-sided, like `~ group`.")
  }
  if (length(all.vars(formula)) == 0) table <- data.frame(row.names = seq_len(samples))
  tryCatch(
    {
      # Missing values are kept, so that the error can name their samples.
      frame <- stats::model.frame(
        formula, table, na.action = stats::na.pass, drop.unused.levels = TRUE
      )
      stats::model.matrix(attr(frame, "terms"), frame)
    },
    error = function(error) {
      abort(
        "value", "The formula in `design` cannot be evaluated.", conditionMessage(error),
        if (length(table) > 0) sprintf("The sample data have %s.", toString(names(table)))
      )
    }
  )
}

#' The data with their final weights, after voom if they are counts
#'
#' @param data A list from `expression_data()`.
#' @param weights The argument of `vash.matrix()`.
#' @param design A numeric matrix.
#' @noRd
with_weights <- function(data, weights, design) {
  if (!is.null(weights)) data$weights <- checked_weights(weights, dim(data$values))
  if (is.null(data$counts)) return(data)
  if (is_delayed(data$weights)) data$weights <- as.matrix(data$weights)
  voomed <- limma::voom(data$counts, design, weights = data$weights)
  extra <- if (is.null(weights)) 1 else c(limma::asMatrixWeights(data$weights, dim(data$values)))
  list(values = voomed$E, weights = voomed$weights * extra, genes = voomed$genes)
}

#' @param weights The argument of `vash.matrix()`.
#' @param size An integer vector: genes and samples.
#' @noRd
checked_weights <- function(weights, size) {
  if (!identical(as.integer(dim(weights)), as.integer(size))) {
    if (!length(weights) %in% size || sum(dim(weights) > 1) > 1) {
      abort(
        "length",
        "`weights` must have one value for each sample or each gene, or be a matrix like `y`.",
        sprintf("It is %s, and `y` is %d by %d.", describe(weights), size[1], size[2])
      )
    }
    weights <- as.vector(weights)
  }
  if (is_delayed(weights)) return(weights)
  if (!is.numeric(weights)) abort("type", "`weights` must be numbers.")
  refuse_values(weights < 0 | weights == Inf, "weights", "negative or infinite")
  weights
}
