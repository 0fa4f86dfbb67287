# Real data sets, for the tests, benchmarks and vignettes.

#' A data set from an installed package
#'
#' @param name,package Strings.
#' @return An environment with its objects.
package_data <- function(name, package) {
  objects <- new.env()
  utils::data(list = name, package = package, envir = objects)
  objects
}

#' The B-cell samples of two subtypes in the ALL leukaemia data (Chiaretti et al. 2004)
#'
#' @param subtypes A character vector: the baseline, then the other.
all_leukaemia <- function(subtypes = c("NEG", "BCR/ABL")) {
  loadNamespace("Biobase")
  all <- package_data("ALL", "ALL")$ALL
  all <- all[, startsWith(as.character(all$BT), "B") & all$mol.biol %in% subtypes]
  list(y = Biobase::exprs(all), design = cbind(baseline = 1, other = all$mol.biol == subtypes[2]))
}

#' The leukaemia data of Golub et al. (1999)
golub_leukaemia <- function() {
  golub <- package_data("golub", "multtest")
  list(y = golub$golub, design = cbind(baseline = 1, other = golub$golub.cl))
}

#' A table from the folder that the environment variable VASH_TEST_DATA names, or `NULL`
#'
#' The file `<name>.tsv.gz` is tab-separated, with one row per gene and an identifier first. In the
#' `spike_*` files the next two columns are `spiked` (not 0 if the protein changes) and `peptides`,
#' and the rest are log2 intensities. Samples are named by their group, as in `WT_1`.
#'
#' @param name A string, such as `"apoa1"`, `"yeast_counts"` or `"spike_tmt"`.
external_matrix <- function(name) {
  path <- file.path(Sys.getenv("VASH_TEST_DATA"), paste0(name, ".tsv.gz"))
  if (!nzchar(Sys.getenv("VASH_TEST_DATA")) || !file.exists(path)) return(NULL)
  table <- utils::read.delim(path, quote = "", check.names = FALSE)
  y <- as.matrix(table[-1])
  rownames(y) <- table[[1]]
  y
}

#' A real data set as `y` and `design`, or `NULL` if it is not to hand
#'
#' @param name A string, one of `real_data_names`.
real_data <- function(name) {
  has <- function(package) nzchar(system.file(package = package))
  if (name == "ALL") return(if (has("ALL")) all_leukaemia())
  if (name == "golub") return(if (has("multtest")) golub_leukaemia())
  y <- external_matrix(switch(name, pasilla = "pasilla_counts", ubilength = "ubilength_lfq", name))
  if (is.null(y) || (name == "pasilla" && !has("edgeR"))) return(NULL)
  group <- sub("_?[0-9]+$", "", colnames(y))
  design <- stats::model.matrix(~group, list(group = factor(group, unique(group))))
  if (name == "ubilength") y <- log2(replace(y, y == 0, NA))
  if (name == "pasilla") {
    counts <- edgeR::DGEList(y[edgeR::filterByExpr(y, design), ])
    y <- fixed_span_voom(with_tmm(counts), design)
  }
  list(y = y, design = design)
}

real_data_names <- c("colon", "golub", "apoa1", "pasilla", "ALL", "ubilength")

#' The limma fit of a real data set, or `NULL`
#'
#' @param name A string, one of `real_data_names`.
real_fit <- function(name) {
  data <- real_data(name)
  # limma warns that some of ubilength's coefficients are missing.
  if (!is.null(data)) suppressWarnings(limma::lmFit(data$y, data$design))
}
