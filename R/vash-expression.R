#' Fit the linear model and shrink its variances in one call
#'
#' On expression data, `vash(y, design)` returns what `vash(limma::lmFit(y, design))` returns, with
#' the gene annotation. It also takes data that do not fit in memory, and can spread the work over
#' the workers of a cluster.
#'
#' @section Large data:
#' A `DelayedMatrix`, such as an HDF5 file, or a sparse matrix is read once, in blocks of rows. The
#' blocks follow the file's chunks, and have about `DelayedArray::getAutoBlockSize()` bytes. Only
#' a few numbers for each gene are kept. If one band of chunks holds more than 500 MB and five
#' blocks, it is split and read more than once, and a message says so.
#'
#' With `BPPARAM`, each worker reads its own blocks, so a file must be at the same path for all of
#' them. A block that fails stops the whole call, with an error that gives its rows. Long work shows
#' a progress bar, unless `options(vash.progress = FALSE)`.
#'
#' Rows with missing values, and all rows if `weights` differ by gene, go through limma one at a
#' time, which is some hundred times slower. For more genes than one machine holds, see
#' [vash_summarise()].
#'
#' @param y The data on a log scale, genes by samples: a matrix, a data frame of numbers (its first
#'   column may be identifiers), a sparse matrix, a `DelayedMatrix`, an `EList`, an `MAList`, an
#'   `ExpressionSet` or a `SummarizedExperiment`. Or counts in a `DGEList`, which go through
#'   [limma::voom()] as they are, so filter and normalise them first. Other data that look like
#'   counts get a warning.
#' @param design A numeric matrix with a row a sample, or a one-sided formula over the container's
#'   sample data and the formula's environment. If `NULL`, it is the container's own design or a
#'   `DGEList`'s groups, or else just a mean.
#' @param contrasts A numeric matrix or vector for [limma::contrasts.fit()], `NULL`, or a character
#'   vector of arithmetic on the design's column names, such as `"b - (a + c) / 2"`. Put a name
#'   that R cannot parse in backticks.
#' @param weights Precision weights: a numeric vector with one for each sample or each gene, a
#'   matrix like `y`, or `NULL`. They replace an `EList`'s weights, and multiply those that voom
#'   finds for a `DGEList`.
#' @param ... Passed to [vash.MArrayLM()]: `trend`, `lfc`, `unimodal` and so on.
#' @param assay The name or number of a `SummarizedExperiment`'s assay. The default is the first.
#' @param BPPARAM A `BiocParallelParam`, or `NULL` to work in this process.
#' @return A `VashFit`: see [vash.MArrayLM()].
#' @examples
#' set.seed(1)
#' y <- matrix(rnorm(1000 * 6, sd = rep(c(0.2, 1), 500)), ncol = 6)
#' group <- factor(rep(c("control", "treated"), each = 3))
#' fit <- vash(y, design = ~ 0 + group, contrasts = "grouptreated - groupcontrol")
#' limma::topTable(fit, number = 3)
#' @export
vash.matrix <- function(y, design = NULL, contrasts = NULL, weights = NULL, ..., assay = NULL,
                        BPPARAM = NULL) { # nolint: object_name_linter. Bioconductor's name.
  if (missing(y)) abort("argument", "`y` is missing.", remedy = "Give the expression data first.")
  if (any(c("df", "betahat") %in% ...names()) || (is.numeric(design) && length(design) == 1)) {
    abort(
      "type", "`sehat` must be a numeric vector.",
      sprintf("It is %s.", describe(y)),
      "For expression data, give a `design` with a row for each sample, and no `df`."
    )
  }
  if (any(c("block", "correlation", "method", "ndups") %in% ...names())) {
    abort(
      "argument", "`block`, `correlation`, `method` and `ndups` are arguments of limma::lmFit().",
      remedy = "Fit the model first: vash(limma::lmFit(y, design, ...))."
    )
  }
  # The arguments are checked before the data are read, which may take long.
  settings <- limma_settings(..., .others = names(formals()))
  data <- expression_data(y, assay)
  if (!isTRUE(settings$trend)) trend_covariate(settings$trend, nrow(data$values))
  design <- design_matrix(design, data)
  contrasts <- contrast_matrix(contrasts, design)
  data <- with_weights(data, weights, design)

  in_memory <- is.matrix(data$values) && !is_delayed(data$weights) && is.null(BPPARAM)
  if (in_memory) {
    warn_if_counts(count_evidence(data$values))
    fit <- limma::lmFit(data$values, design, weights = data$weights)
  } else {
    fit <- fit_in_blocks(data$values, design, data$weights, BPPARAM)
  }
  fit$genes <- data$genes
  if (!is.null(data$average)) fit$Amean <- data$average
  if (!is.null(contrasts)) fit <- limma::contrasts.fit(fit, contrasts)
  shrink_fit(fit, settings)
}
