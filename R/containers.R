#' @param x An object.
#' @noRd
is_delayed <- function(x) isS4(x) && methods::is(x, "DelayedArray")

#' Take expression data out of their container, without reading data that are on disk
#'
#' @param y The argument of `vash.matrix()`.
#' @param assay A string, a number or `NULL`.
#' @return A list of `values` and, where the container has them, `genes`, `samples`, `weights`,
#'   `design`, `average` intensities, and the `counts` that still need voom.
#' @noRd
expression_data <- function(y, assay = NULL) {
  is_a <- function(class) isS4(y) && methods::is(y, class)
  if (!is.null(assay) && !is_a("SummarizedExperiment")) {
    abort(
      "argument", "`assay` is only for a SummarizedExperiment.", paste0("`y` is ", describe(y), ".")
    )
  }
  data <- if (is_a("SummarizedExperiment")) {
    summarized_data(y, assay)
  } else if (is_a("DGEList")) {
    list(
      values = y$counts, genes = y$genes, samples = y$samples, design = dge_design(y), counts = y
    )
  } else if (is_a("EList")) {
    list(values = y$E, genes = y$genes, samples = y$targets, weights = y$weights, design = y$design)
  } else if (is_a("MAList")) {
    arrays <- limma::getEAWP(y)
    list(
      values = arrays$exprs, genes = y$genes, samples = y$targets, weights = y$weights,
      design = y$design, average = arrays$Amean
    )
  } else if (is_a("ExpressionSet")) {
    check_installed("Biobase", "read an ExpressionSet")
    list(values = Biobase::exprs(y), genes = Biobase::fData(y), samples = Biobase::pData(y))
  } else if (is.data.frame(y) && ncol(y) > 1 && !is.numeric(y[[1]])) {
    list(values = y[-1], genes = y[1])
  } else {
    list(values = y)
  }
  data$values <- numeric_matrix(data$values)
  # edgeR fills in a constant `group`, which must not hide the user's own variable of that name.
  if (length(unique(data$samples[["group"]])) == 1) data$samples$group <- NULL
  if (NCOL(data$genes) == 0) data$genes <- NULL
  data
}

#' Log expression in memory: a matrix `y` with `NA` for what is not observed, and its `weights`
#'
#' @param y Expression data in any container that `expression_data()` takes.
#' @noRd
expression_values <- function(y) {
  data <- expression_data(y)
  if (!is.null(data$counts)) {
    abort(
      "type", "The data must be log expression values, not counts.",
      remedy = "Pass the counts through limma::voom() first."
    )
  }
  values <- as.matrix(data$values)
  if (is.null(rownames(values)) && is.data.frame(y) && !is.null(data$genes)) {
    rownames(values) <- as.character(data$genes[[1]])
  }
  weights <- if (!is.null(data$weights)) limma::asMatrixWeights(data$weights, dim(values))
  storage.mode(values) <- "double"
  if (!is.finite(sum(values))) values[!is.finite(values)] <- NA
  if (!is.null(weights)) values[!(is.finite(weights) & weights > 0)] <- NA
  if (anyNA(values) && all(is.na(values))) abort("value", "The data have no finite value.")
  warn_if_counts(count_evidence(values))
  list(y = values, weights = weights)
}

#' @param y A `SummarizedExperiment`.
#' @param assay A string, a number or `NULL`.
#' @noRd
summarized_data <- function(y, assay) {
  check_installed("SummarizedExperiment", "read a SummarizedExperiment")
  names <- SummarizedExperiment::assayNames(y)
  count <- length(SummarizedExperiment::assays(y, withDimnames = FALSE))
  if (is.null(assay)) assay <- 1
  if (length(assay) != 1 || !assay %in% (if (is.character(assay)) names else seq_len(count))) {
    abort(
      "value", "`assay` must pick one assay of `y`.", sprintf("It is %s.", describe(assay)),
      paste0(
        "`y` has ", count_of(count, "assay"), if (length(names) > 0) ": ", toString(names), "."
      )
    )
  }
  as_table <- function(x) SummarizedExperiment::as.data.frame(x, optional = TRUE)
  list(
    values = SummarizedExperiment::assay(y, assay),
    genes = as_table(SummarizedExperiment::rowData(y)),
    samples = as_table(SummarizedExperiment::colData(y))
  )
}

#' The design that voom would choose
#'
#' @param y A `DGEList`.
#' @noRd
dge_design <- function(y) {
  group <- droplevels(as.factor(y$samples$group))
  if (is.null(y$design) && nlevels(group) > 1) stats::model.matrix(~group) else y$design
}

#' A base matrix, a sparse matrix or a `DelayedMatrix` of numbers
#'
#' @param values An object with two dimensions.
#' @noRd
numeric_matrix <- function(values) {
  if (length(dim(values)) == 2 && any(dim(values) == 0)) {
    abort("length", "`y` is empty.", sprintf("It is %s.", describe(values)))
  }
  if (is.data.frame(values)) {
    numeric <- vapply(values, is.numeric, NA)
    if (!all(numeric)) {
      abort(
        "type", "`y` must hold numbers.",
        sprintf("Column \"%s\" does not.", names(values)[!numeric][1])
      )
    }
    return(as.matrix(values))
  }
  if (isS4(values) && methods::is(values, "sparseMatrix")) return(values)
  if (isS4(values) && methods::is(values, "Matrix")) values <- as.matrix(values)
  type <- if (is.matrix(values)) typeof(values)
  if (is_delayed(values)) type <- DelayedArray::type(values)
  if (!isTRUE(type %in% c("double", "integer"))) {
    abort(
      "type", "`y` must be a numeric matrix, or a container of log-scale expression data.",
      paste0("It is ", describe(values), if (!is.null(type)) paste(" of type", type), ".")
    )
  }
  values
}
