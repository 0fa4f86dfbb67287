# edgeR and limma, called so that their old and new versions give the same results.

#' edgeR's TMM. Since version 4 its function has a new name, and the old one prints a message.
#'
#' @param ... The arguments of that function.
with_tmm <- function(...) {
  name <- intersect(c("normLibSizes", "calcNormFactors"), getNamespaceExports("edgeR"))[1]
  getExportedValue("edgeR", name)(...)
}

#' `limma::voom()` with a span of 0.5. Since version 3.66 it would choose the span itself.
#'
#' @param ... Its other arguments.
fixed_span_voom <- function(...) {
  chooses <- "adaptive.span" %in% names(formals(limma::voom))
  if (chooses) limma::voom(..., span = 0.5, adaptive.span = FALSE) else limma::voom(..., span = 0.5)
}
