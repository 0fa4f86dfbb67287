# The generics name their methods' main arguments, so that args() and completion show them. They
# come after `...` because each method has its own order, which UseMethod() matches afresh.

#' The argument that holds the data, wherever it stands in a call of a generic
#'
#' @param .names A character vector: the generic's arguments that may hold it.
#' @param .wanted A string that says what to give, for a call without data.
#' @param ... The generic's other arguments.
#' @noRd
main_argument <- function(..., .names, .wanted) {
  generic <- parent.frame()
  for (name in .names) {
    if (!eval(call("missing", as.name(name)), generic)) return(generic[[name]])
  }
  if (...length() == 0) abort("argument", sprintf("Give %s.", .wanted))
  given <- c(...names(), character(...length()))[seq_len(...length())]
  ...elt(c(which(given %in% c("", NA)), 1)[1])
}

#' What to dispatch on: a plain list with a fit's fields stands for an `MArrayLM`
#'
#' @param data An object.
#' @noRd
dispatch_object <- function(data) {
  if (is_fit(data) && !is.object(data)) as_limma_class(list(), "MArrayLM") else data
}

#' @param call The call of a method, to record as one of its generic.
#' @param generic A string.
#' @noRd
generic_call <- function(call, generic) {
  call[[1]] <- as.name(generic)
  call
}
