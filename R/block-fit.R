gene_statistics <- c("coefficients", "stdev.unscaled", "sigma", "df.residual", "Amean")

#' What `limma::lmFit()` finds for each gene of a block, with `count_evidence()`, and whether the
#' block is `complete`
#'
#' Complete rows share one decomposition of the design. limma fits the others.
#'
#' @param values A numeric matrix.
#' @param design A numeric matrix.
#' @param weights `NULL`, a numeric vector with one for each sample, or a numeric matrix with a
#'   row a gene.
#' @noRd
block_statistics <- function(values, design, weights) {
  if (!is.numeric(values)) storage.mode(values) <- "double"
  incomplete <- seq_len(nrow(values))
  if (is.null(weights) || (!is.matrix(weights) && isTRUE(all(weights > 0)))) {
    statistics <- complete_statistics(values, design, weights)
    incomplete <- which(!is.finite(statistics$sigma))
    if (length(incomplete) > 0) {
      rest <- limma_statistics(values[incomplete, , drop = FALSE], design, weights)
      for (name in gene_statistics[1:2]) statistics[[name]][incomplete, ] <- rest[[name]]
      for (name in gene_statistics[3:5]) statistics[[name]][incomplete] <- rest[[name]]
    }
  } else {
    refuse_values(weights < 0 | weights == Inf, "weights", "negative or infinite")
    statistics <- limma_statistics(values, design, weights)
  }
  c(statistics, count_evidence(values), complete = length(incomplete) == 0)
}

#' @inheritParams block_statistics
#' @noRd
complete_statistics <- function(values, design, weights) {
  genes <- nrow(values)
  root_weights <- sqrt(if (is.null(weights)) rep(1, nrow(design)) else weights)
  decomposition <- qr(design * root_weights)
  kept <- seq_len(decomposition$rank)
  basis <- qr.Q(decomposition)[, kept, drop = FALSE]
  fits <- core_project_rows(values, basis, root_weights, thread_count())

  inverse <- backsolve(qr.R(decomposition), diag(length(kept)), length(kept))
  coefficients <- unscaled <- matrix(NA_real_, genes, ncol(design))
  coefficients[, decomposition$pivot[kept]] <- tcrossprod(matrix(fits$effects, genes), inverse)
  unscaled[, decomposition$pivot[kept]] <- rep(sqrt(rowSums(inverse^2)), each = genes)
  df <- nrow(design) - length(kept)
  list(
    coefficients = coefficients, stdev.unscaled = unscaled,
    sigma = sqrt(fits$residual_squares / df), df.residual = rep(df, genes), Amean = fits$means
  )
}

#' @inheritParams block_statistics
#' @noRd
limma_statistics <- function(values, design, weights) {
  if (!is.null(weights)) {
    weights <- matrix(weights, nrow(values), ncol(values), byrow = !is.matrix(weights))
  }
  # assemble_fit() says once what limma would say for every block.
  utils::capture.output(fit <- suppressWarnings(limma::lmFit(values, design, weights = weights)))
  lapply(fit_fields(fit)[gene_statistics], unname)
}

#' The `MArrayLM` that `limma::lmFit()` would return
#'
#' @param statistics A list from `block_statistics()`, for all the genes.
#' @param design A numeric matrix.
#' @param weights The weights, as `fit_in_blocks()` takes them.
#' @param names A character vector of gene names, or `NULL`.
#' @noRd
assemble_fit <- function(statistics, design, weights, names) {
  # A fit to made-up genes has all that depends only on the design. limma's fit differs a little
  # if any value is missing.
  made_up <- rbind(a = numeric(nrow(design)), b = 0, c = if (!all(statistics$complete)) NA)
  genes <- length(statistics$sigma)
  by_sample <- !is.null(weights) && is.null(dim(weights)) && length(weights) != genes
  if (by_sample) weights <- limma::asMatrixWeights(matrix(weights, 1), dim(made_up))
  template <- suppressWarnings(limma::lmFit(made_up, design, weights = if (by_sample) weights))
  columns <- colnames(template$coefficients)
  fields <- fit_fields(template)
  fields[gene_statistics] <- statistics[gene_statistics]
  dimnames(fields$coefficients) <- dimnames(fields$stdev.unscaled) <- list(names, columns)
  names(fields$Amean) <- names
  if (!is.null(names(template$sigma))) names(fields$sigma) <- names

  if (anyNA(fields$coefficients)) {
    estimated <- rowSums(!is.na(fields$coefficients))
    partial <- sum(estimated > 0 & estimated < fields$rank)
    if (partial > 0) {
      warn(
        "missing",
        sprintf("Missing values leave %s without some coefficients.", count_of(partial, "gene"))
      )
    }
  }
  as_limma_class(fields, "MArrayLM")
}
