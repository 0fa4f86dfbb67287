# Reading the text of a contrast. Names may hold operators, spaces or only digits, so they are found
# before the text is parsed. Every way to find them is a reading, and the valid ones must agree.

#' The weights of the design's columns in a contrast
#'
#' @param text A string.
#' @param design A numeric matrix from `design_matrix()`.
#' @param spaces A list from `name_spaces()`.
#' @noRd
read_contrast <- function(text, design, spaces) {
  names <- setdiff(unlist(lapply(spaces, names), use.names = FALSE), c("", NA))
  # R's parser finds the names that are syntactic, so only the others need looking for.
  others <- names[names != make.names(names)]
  plain <- !any(vapply(others, grepl, NA, text, fixed = TRUE))
  spellings <- if (plain) text else quote_names(text, names)
  readings <- unlist(lapply(spellings, function(spelling) {
    tryCatch(spelling_readings(spelling, spaces, design), error = function(error) list(error))
  }), recursive = FALSE)
  valid <- Filter(is.numeric, readings)
  if (length(valid) == 0) refuse_contrast(text, conditionMessage(readings[[1]]), design)
  plausible <- Filter(function(x) !attr(x, "strained"), valid)
  if (length(plausible) > 0) valid <- plausible
  others <- Filter(function(x) !isTRUE(all.equal(c(x), c(valid[[1]]))), valid)
  if (length(others) > 0) {
    abort(
      "ambiguous", sprintf("The contrast \"%s\" has two readings.", text),
      c(attr(valid[[1]], "reading"), attr(others[[1]], "reading")),
      "Put backticks around each name, and a factor's name before a level that another has too."
    )
  }
  c(valid[[1]])
}

#' The names that a contrast may use: first the columns', and then each factor's levels
#'
#' @inheritParams read_contrast
#' @return A list of named integer vectors: the position of the column or level that each spelling
#'   stands for. It is `NA` if the spelling fits several.
#' @noRd
name_spaces <- function(design) {
  positions <- function(names, synonyms) {
    unique_at <- function(x) stats::setNames(replace(seq_along(x), x %in% x[duplicated(x)], NA), x)
    c(unique_at(names), unique_at(synonyms)[!synonyms %in% names])
  }
  columns <- as.character(colnames(design))
  levels <- lapply(attr(design, "study")$factors, function(f) levels(f$values))
  c(
    list(positions(columns, make.names(sub("^[(]Intercept[)]$", "Intercept", columns)))),
    Map(\(own, name) positions(own, paste0(name, own)), levels, names(levels))
  )
}

#' Every way to put backticks around the `names` in a string, with the longest names first
#'
#' @param text A string: what is left to read.
#' @param names A character vector.
#' @noRd
quote_names <- function(text, names) {
  names <- names[order(-nchar(names))]
  done <- character()
  # Each state is the text so far, and the rest.
  states <- list(c("", if (is.na(text)) "NA" else text))
  while (length(states) > 0) {
    state <- states[[1]]
    if (length(done) + length(states) > 200) {
      abort("ambiguous", sprintf("The contrast \"%s\" needs backticks around its names.", text))
    }
    if (!nzchar(state[2])) done <- c(done, state[1])
    states <- c(if (nzchar(state[2])) next_tokens(state[1], state[2], names), states[-1])
  }
  done
}

#' The ways to read one more name, number, operator or other word
#'
#' @param before,rest Strings: what has been read, and what has not.
#' @inheritParams quote_names
#' @return A list of such pairs.
#' @noRd
next_tokens <- function(before, rest, names) {
  after <- function(token) substring(rep(rest, length(token)), nchar(token) + 1)
  number <- "([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?"
  pattern <- paste0("^(`[^`]*`|", number, "(?![^-+*/()\\s])|[^-+*/()`\\s]+|\\s+|.)")
  plain <- regmatches(rest, regexpr(pattern, rest, perl = TRUE))
  is_number <- grepl(paste0("^", number, "$"), plain)
  found <- names[startsWith(rest, names)]
  # A name follows an operator and ends at one. Nothing is divided by a name.
  found <- found[grepl("^\\s*([-+*/)]|$)", after(found)) & grepl("(^|[-+*(])\\s*$", before)]
  multiplies <- is_number && (grepl("[*]\\s*$", before) || grepl("^\\s*[*/]", after(plain)))
  also_plain <- length(found) == 0 || multiplies || (is_number && !plain %in% found) ||
    grepl("^[-+(\\s]", plain, perl = TRUE)
  c(
    lapply(found, function(name) c(paste0(before, encodeString(name, quote = "`")), after(name))),
    if (also_plain) list(c(paste0(before, plain), after(plain)))
  )
}

#' The readings of a text whose names are set off: one for each set of names that has them all
#'
#' @param spelling A string from `quote_names()`.
#' @inheritParams read_contrast
#' @return A list of errors, and of weights with the attributes `reading` and `strained`. A reading
#'   is strained if a name cancels itself or two signs meet, which nobody writes on purpose.
#' @noRd
spelling_readings <- function(spelling, spaces, design) {
  names <- unique(unlist(lapply(spaces, names)))
  terms <- linear_terms(str2lang(spelling), names)
  if (terms$constant != 0 || length(terms$weights) == 0) stop("it has a constant.", call. = FALSE)
  used <- names(terms$weights)
  strained <- any(rowsum(terms$weights, used) == 0) ||
    grepl("[-+]\\s*[-+]", gsub("`[^`]*`", "x", spelling))

  has <- matrix(vapply(spaces, function(space) used %in% names(space), used == ""), length(used))
  choices <- lapply(which(colSums(!has) == 0), rep, length(used))
  # A column such as `groupb` is a coefficient, although it is also a way to spell a level.
  levels <- unlist(lapply(attr(design, "study")$factors, function(f) levels(f$values)))
  if (all(has[, 1]) && !any(used %in% levels)) choices <- choices[1]
  if (length(choices) == 0) {
    shared <- used[rowSums(has[, -1, drop = FALSE]) > 1]
    if (length(shared) > 0) stop("several factors have the level ", shared[1], ".", call. = FALSE)
    choices <- list(max.col(has, "last"))
  }
  lapply(choices, function(space) {
    kind <- if (space[1] == 1) "columns" else sprintf("levels of `%s`", names(spaces)[space[1]])
    tryCatch(
      structure(
        column_weights(terms$weights, space, spaces, design),
        strained = strained, reading = sprintf("%s, as %s.", spelling, kind)
      ),
      error = identity
    )
  })
}

#' The weights of the design's columns, from those of some names
#'
#' @param weights A named numeric vector.
#' @param space An integer vector: for each name, its set in `spaces`.
#' @inheritParams spelling_readings
#' @noRd
column_weights <- function(weights, space, spaces, design) {
  Reduce(`+`, lapply(unique(space), function(k) {
    own <- weights[space == k]
    at <- spaces[[k]][names(own)]
    if (anyNA(at)) stop("several columns are named ", names(own)[is.na(at)][1], ".", call. = FALSE)
    size <- if (k == 1) ncol(design) else max(spaces[[k]], na.rm = TRUE)
    total <- c(own %*% outer(at, seq_len(size), `==`))
    if (k == 1) total else level_contrast(total, names(spaces)[k], design)
  }))
}

#' The `constant` of a linear expression, and its `weights`: one for each mention of a name
#'
#' @param code A parsed expression.
#' @param names A character vector.
#' @noRd
linear_terms <- function(code, names) {
  if (is.numeric(code)) return(list(constant = code, weights = numeric()))
  name <- if (is.name(code)) as.character(code) else deparse1(code)
  operator <- if (is.call(code)) deparse1(code[[1]]) else ""
  if (!operator %in% c("(", "+", "-", "*", "/")) {
    if (is.call(code)) name <- gsub("`", "", name, fixed = TRUE)
    if (!name %in% names) stop(name, " is not a column or a level.", call. = FALSE)
    return(list(constant = 0, weights = stats::setNames(1, name)))
  }
  terms <- lapply(as.list(code)[-1], linear_terms, names)
  last <- length(terms)
  if (operator %in% c("*", "/")) {
    constant <- lengths(lapply(terms, `[[`, "weights")) == 0
    scalar <- if (constant[2]) 2 else if (constant[1] && operator == "*") 1
    if (is.null(scalar)) stop("it is not linear.", call. = FALSE)
    return(lapply(terms[[3 - scalar]], operator, terms[[scalar]]$constant))
  }
  if (operator == "-") terms[[last]] <- lapply(terms[[last]], `-`)
  field <- function(name) unlist(lapply(terms, `[[`, name))
  list(constant = sum(field("constant")), weights = c(numeric(), field("weights")))
}
