#' The number of threads for the core
#' @noRd
thread_count <- function() {
  threads <- getOption("vash.threads")
  if (is.null(threads)) return(if (in_biocparallel_worker()) 1L else 2L)
  as.integer(check_number(threads, "options(vash.threads)", 1, 256, whole = TRUE))
}

#' Whether BiocParallel is running this call
#'
#' Its workers set no flag that all back ends share, but each has its code on the call stack.
#' @noRd
in_biocparallel_worker <- function() {
  if (!isNamespaceLoaded("BiocParallel")) return(FALSE)
  package <- asNamespace("BiocParallel")
  for (frame in sys.frames()) {
    if (identical(topenv(frame), package)) return(TRUE)
  }
  FALSE
}
