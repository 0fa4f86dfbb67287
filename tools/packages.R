# The R side of tools/setup. Usage: Rscript tools/packages.R list|install [job ...]
arguments <- commandArgs(trailingOnly = TRUE)
jobs <- arguments[-1]

#' @param fields A character vector of fields of DESCRIPTION.
declared <- function(fields) {
  entries <- unlist(strsplit(stats::na.omit(c(read.dcf("DESCRIPTION", fields))), ","))
  trimws(sub("\\(.*", "", entries))
}

for_job <- list(
  demo = c("ALL", "Biobase"),
  test = declared("Suggests"),
  check = declared("Suggests"),
  lint = c("lintr", "pkgbuild", "roxygen2"),
  site = c("pkgdown", declared("Suggests"))
)
wanted <- unique(c(declared(c("Imports", "LinkingTo")), unlist(for_job[jobs])))

missing_packages <- function() {
  absent <- wanted[!nzchar(vapply(wanted, function(name) system.file(package = name), ""))]
  # ashr is not in Debian, but these packages, which it needs and are slow to build, are.
  if (arguments[1] == "list" && "ashr" %in% absent) {
    absent <- c(absent, "mixsqp", "truncnorm", "SQUAREM")
  }
  absent
}

if (arguments[1] == "list") {
  writeLines(missing_packages())
  quit()
}

if (file.access(.libPaths()[1], 2) != 0) {
  personal <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
  message("Creating the personal library ", personal)
  dir.create(personal, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(personal, .libPaths()))
}

if (length(missing_packages()) > 0) {
  if (getOption("repos")["CRAN"] %in% c("@CRAN@", NA)) utils::chooseCRANmirror(ind = 1)
  on_cran <- intersect(missing_packages(), rownames(utils::available.packages()))
  if (length(on_cran) > 0) {
    message("Installing from CRAN: ", toString(on_cran))
    utils::install.packages(on_cran, Ncpus = 2, quiet = TRUE)
  }
}

if (length(missing_packages()) > 0) {
  message("Installing from Bioconductor, with BiocManager: ", toString(missing_packages()))
  if (!requireNamespace("BiocManager", quietly = TRUE)) utils::install.packages("BiocManager")
  BiocManager::install(missing_packages(), update = FALSE, ask = FALSE, Ncpus = 2)
}

if (length(missing_packages()) > 0) stop("Could not install: ", toString(missing_packages()))
