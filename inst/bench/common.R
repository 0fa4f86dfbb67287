# What the benchmarks share. Each one runs by itself, as in: Rscript inst/bench/vash-speed.R
library(vash)
options(vash.progress = FALSE)
for (file in dir(system.file("simulate", package = "vash"), full.names = TRUE)) source(file)

#' The median seconds of each function, run in turns so that all meet the same conditions
#'
#' @param ... Named functions without arguments.
#' @param rounds A number.
median_seconds <- function(..., rounds = 15) {
  contenders <- list(...)
  once <- function(contender) {
    start <- Sys.time()
    contender()
    as.numeric(Sys.time() - start, units = "secs")
  }
  if (rounds > 1) lapply(contenders, once)
  times <- replicate(rounds, vapply(contenders, once, 0))
  apply(matrix(times, length(contenders), dimnames = list(names(contenders))), 1, stats::median)
}

#' Peak resident megabytes of a new R process, which counts the C++ heap too (Linux only)
#'
#' @param prepare A function without arguments that makes the input.
#' @param work A function of that input.
#' @return `before` the work, and the `peak` during it.
peak_megabytes <- function(prepare, work) {
  callr::r(function(prepare, work) {
    source(system.file("bench", "common.R", package = "vash"))
    status <- function(field) {
      line <- grep(field, readLines("/proc/self/status"), value = TRUE)
      as.numeric(gsub("[^0-9]", "", line)) / 1024
    }
    input <- prepare()
    gc()
    writeLines("5", "/proc/self/clear_refs")
    before <- status("VmRSS")
    work(input)
    c(before = before, peak = status("VmHWM"))
  }, list(prepare, work))
}

#' @param title A string.
#' @param rows A data frame, or a list of them to bind.
report <- function(title, rows) {
  cat("\n", title, "\n", sep = "")
  if (!is.data.frame(rows)) rows <- do.call(rbind, rows)
  print(rows, digits = 3, row.names = FALSE)
}
