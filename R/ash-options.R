component_kinds <- c("uniform", "halfuniform", "normal", "+uniform", "-uniform", "halfnormal")

#' As `check_choice()`, but a script may pass on a whole vector of choices, as for `match.arg()`
#'
#' @inheritParams check_choice
#' @noRd
first_choice <- function(x, arg, choices) {
  if (is.character(x) && length(x) >= length(choices)) x <- x[1]
  check_choice(x, arg, choices)
}

#' Refuse the option of ashr that the string `what` names, with a string as the `remedy`
#' @noRd
refuse_ashr_option <- function(what, remedy) {
  abort("unsupported", sprintf("ashr's `%s` is not supported.", what), remedy = remedy)
}

#' Accept the options of ashr that only steer its computation, and refuse those that do more
#'
#' @inheritParams ash
#' @noRd
check_ashr_options <- function(optmethod, control, pi_thresh) {
  optimisers <- c("mixSQP", "mixIP", "cxxMixSquarem", "mixEM", "mixVBEM", "w_mixEM")
  if (!is.null(optmethod) && first_choice(optmethod, "optmethod", optimisers) == "mixVBEM") {
    refuse_ashr_option("optmethod = \"mixVBEM\"", "Leave it out to maximise the likelihood.")
  }
  if (!is.null(control) && !is.list(control)) {
    abort("type", "`control` must be a list.", sprintf("It is %s.", describe(control)))
  }
  check_number(pi_thresh, "pi_thresh", 0, 1)
}

#' @inheritParams ash
#' @noRd
grid_options <- function(mixcompdist, pointmass, mixsd, gridmult, grange) {
  if (!is.null(mixsd)) {
    mixsd <- unname(as_numbers(mixsd, "mixsd"))
    if (length(mixsd) == 0) abort("length", "`mixsd` must not be empty.")
    refuse_values(!is.finite(mixsd) | mixsd < 0, "mixsd", "missing, infinite or negative")
  }
  grange <- unname(as_numbers(grange, "grange"))
  if (length(grange) != 2 || !isTRUE(grange[1] < grange[2])) {
    abort("value", "`grange` must be two numbers in increasing order.")
  }
  list(
    kind = first_choice(mixcompdist, "mixcompdist", component_kinds),
    pointmass = check_flag(pointmass, "pointmass"), mixsd = mixsd,
    gridmult = check_number(gridmult, "gridmult", 1, open = TRUE), grange = grange
  )
}

#' @inheritParams ash
#' @noRd
penalty_options <- function(prior, nullweight) {
  if (is.character(prior)) {
    prior <- first_choice(prior, "prior", c("nullbiased", "uniform", "unit"))
    if (prior == "unit") {
      refuse_ashr_option("prior = \"unit\"", "Use \"uniform\" for no penalty.")
    }
  } else {
    prior <- unname(as_numbers(prior, "prior"))
    refuse_values(is.na(prior) | prior < 1 | prior > 1e15, "prior", "missing or outside 1 to 1e15")
  }
  list(prior = prior, nullweight = check_number(nullweight, "nullweight", 1, 1e15))
}

#' What is fixed and what is sought: `mode` and `alpha` come out as one number, or as two limits
#'
#' @inheritParams ash
#' @noRd
search_options <- function(g, fixg, mode, alpha) {
  if (check_flag(fixg, "fixg") && is.null(g)) abort("argument", "`fixg = TRUE` needs `g`.")
  mode <- mode_limits(mode)
  if (!is.null(g) && !identical(mode, 0)) {
    abort("argument", "Give `mode` or `g`, not both.", remedy = "`g` has its own mode.")
  }
  if (is.character(alpha)) check_choice(alpha, "alpha", c("auto", "estimate"))
  list(
    g = if (!is.null(g)) as_effect_prior(g, fixg), fixg = fixg, mode = mode,
    alpha = if (is.character(alpha)) c(0, 1) else check_number(alpha, "alpha", 0, 1)
  )
}

#' @inheritParams ash
#' @noRd
mode_limits <- function(mode) {
  if (identical(mode, "estimate")) return(c(-Inf, Inf))
  if (is.character(mode)) abort("value", "`mode` must be a number, two limits or \"estimate\".")
  if (is.numeric(mode) && length(mode) == 2 && !anyNA(mode)) {
    if (mode[1] != mode[2]) return(sort(as.double(mode)))
    mode <- mode[1]
  }
  check_number(mode, "mode", -1e200, 1e200)
}

#' Warn of ignored or unsafe combinations in `options`, the checked list of `ash()`
#' @noRd
warn_of_options <- function(options) {
  if (!is.null(options$g)) return(invisible())
  if (endsWith(options$kind, "normal") && any(is.finite(options$grange))) {
    warn("grange", "`grange` is ignored, since it applies only to uniform components.")
  }
  if (options$kind == "halfuniform" && identical(options$prior, "uniform")) {
    warn(
      "penalty", "Half-uniform components without a penalty can give false sign rates far too low.",
      remedy = "Use `prior = \"nullbiased\"`, or symmetric components."
    )
  }
}

result_columns <- c(
  "NegativeProb", "PositiveProb", "lfsr", "svalue", "lfdr", "qvalue", "PosteriorMean", "PosteriorSD"
)

#' The names of the fields and columns that `outputlevel` asks for
#'
#' @inheritParams ash
#' @noRd
wanted_output <- function(outputlevel) {
  levels <- list(
    "fitted_g", c("loglik", "logLR", "PosteriorMean", "PosteriorSD"), c("data", result_columns),
    "fit_details"
  )
  if (any(outputlevel %in% list(4, 5, "flash_data", "post_sampler"))) {
    refuse_ashr_option(
      paste("outputlevel =", describe(outputlevel)), "Use 0 to 3, and get_post_sample() for draws."
    )
  }
  if (is.character(outputlevel)) {
    return(vapply(outputlevel, check_choice, "", "outputlevel", unique(unlist(levels))))
  }
  unlist(levels[seq_len(1 + check_number(outputlevel, "outputlevel", 0, 3, whole = TRUE))])
}
