#' A progress bar that appears once the work has taken two seconds
#'
#' It is written to the standard error stream. `options(vash.progress = FALSE)` turns it off.
#'
#' @param total A number: the amount of work.
#' @param label A string.
#' @param delay A number of seconds.
#' @return A list of the functions `update(done)` and `finish()`.
#' @noRd
new_progress <- function(total, label, delay = 2) {
  wanted <- !isFALSE(getOption("vash.progress"))
  start <- proc.time()[["elapsed"]]
  bar <- NULL
  update <- function(done) {
    if (wanted && is.null(bar) && done < total && proc.time()[["elapsed"]] - start >= delay) {
      cat(label, "\n", sep = "", file = stderr())
      bar <<- utils::txtProgressBar(0, total, style = 3, file = stderr())
    }
    if (!is.null(bar)) utils::setTxtProgressBar(bar, done)
    invisible()
  }
  finish <- function() {
    if (!is.null(bar)) close(bar)
    bar <<- NULL
    invisible()
  }
  list(update = update, finish = finish)
}
