# Passes over the data, which are read in blocks of rows unless they are in memory.

#' An experiment as the core reads it, with its per-gene fields not yet cut into blocks
#'
#' @param experiment A list from `read_experiment()` or `with_weights()`.
#' @return A list of `values`, `weights`, whether those differ `by_gene`, whether it `has_counts`,
#'   the `rows` of the data, and flags for the rows that are `kept`, and `sampled` for checks. Any
#'   `levels`, `sample_weights`, a list `per_gene` of a pass's own vectors and matrices, and the
#'   fields of `voom` are added.
#' @noRd
as_block <- function(experiment) {
  genes <- nrow(experiment$values)
  kept <- kept_rows(experiment)
  block <- list(
    values = experiment$values, by_gene = NROW(experiment$weights) > 1,
    weights = if (is.null(experiment$weights)) matrix(1) else experiment$weights,
    has_counts = !is.null(experiment$counts), rows = seq_len(genes),
    kept = if (is.null(experiment$kept)) rep(TRUE, genes) else experiment$kept,
    sampled = replace(logical(genes), kept[sample_rows(length(kept))], TRUE)
  )
  block$sample_weights <- experiment$sample_weights
  block$per_gene <- experiment$per_gene
  block$levels <- experiment$levels
  c(block, experiment$voom)
}

#' The positions of the genes of an experiment that were not filtered out
#' @noRd
kept_rows <- function(experiment) {
  if (is.null(experiment$kept)) seq_len(nrow(experiment$values)) else which(experiment$kept)
}

#' Some `rows` of a list from `as_block()`. What is on disk stays unread.
#' @noRd
block_rows <- function(block, rows) {
  by_row <- c("values", "rows", "kept", "sampled", "lengths", if (block$by_gene) "weights")
  for (name in intersect(by_row, names(block))) {
    field <- block[[name]]
    if (length(dim(field)) == 2) block[[name]] <- field[rows, , drop = FALSE]
    if (is.null(dim(field))) block[[name]] <- take_rows(field, rows)
  }
  if (!is.null(block$per_gene)) block$per_gene <- lapply(block$per_gene, take_rows, rows)
  block
}

#' A list from `as_block()` in memory, less any `levels`. All but whole counts are doubles.
#' @noRd
read_block <- function(block) {
  if (is_delayed(block$weights)) check_weight_values(block$weights <- as.matrix(block$weights))
  if (!is.double(block$weights)) storage.mode(block$weights) <- "double"
  if (!is.matrix(block$values)) block$values <- as.matrix(block$values)
  whole_counts <- is.integer(block$values) && block$has_counts
  if (!is.double(block$values) && !whole_counts) storage.mode(block$values) <- "double"
  if (!is.null(block$lengths)) block$lengths <- as.matrix(block$lengths)
  if (is.integer(block$lengths)) storage.mode(block$lengths) <- "double"
  if (!is.null(block$levels)) {
    block$original <- block$values
    block$values <- block$values - rep(block$levels, each = nrow(block$values))
  }
  block
}

#' The rows of a list from `read_block()` that the checks look at, as they were before any `levels`
#' @noRd
sampled_values <- function(block) {
  values <- if (is.null(block$original)) block$values else block$original
  unname(values[which(block$sampled), , drop = FALSE])
}

#' An experiment with the rows of its `blocks`, and the `workers` that will read them
#'
#' @param experiment A list from `read_experiment()`.
#' @param workers A `BiocParallelParam`, or `NULL`.
#' @noRd
with_blocks <- function(experiment, workers) {
  if (!is.null(workers)) check_workers(workers)
  if (!is.matrix(experiment$values) || is_delayed(experiment$weights) || !is.null(workers) ||
        is_delayed(experiment$counts$lengths) || is_delayed(experiment$counts$factors)) {
    experiment$blocks <- row_blocks(experiment$values, experiment$weights, worker_count(workers))
    experiment$workers <- workers
  }
  experiment
}

#' One pass over the data
#'
#' @param experiment A list from `with_blocks()`.
#' @param label A string for the progress bar.
#' @param f A function of the package, whose first argument is a list from `read_block()`.
#' @param ... Its other arguments.
#' @return A list of its results, one for each of the experiment's `blocks`, or one for all rows.
#' @noRd
over_blocks <- function(experiment, label, f, ...) {
  whole <- as_block(experiment)
  blocks <- experiment$blocks
  if (is.null(blocks)) return(list(f(read_block(whole), ...)))
  progress <- new_progress(nrow(whole$values), label)
  on.exit(progress$finish())
  task_for <- task_maker(whole, f, list(...))
  parts <- if (is.null(experiment$workers)) {
    Map(function(block, done) {
      part <- checked_part(run_task(task_for(list(block))))
      progress$update(done)
      part
    }, blocks, cumsum(lengths(blocks)))
  } else {
    run_on_workers(blocks, task_for, experiment$workers, progress)
  }
  unlist(lapply(parts, `[[`, "results"), recursive = FALSE)
}

#' A function that turns a list of blocks' rows into a task that a worker can do alone
#'
#' A task holds a `DelayedMatrix` unread, but only its own rows of data that are in memory.
#'
#' @param whole A list from `as_block()`.
#' @param f,arguments A function, and a list of its other arguments.
#' @noRd
task_maker <- function(whole, f, arguments) {
  # Columns of a sparse matrix are much cheaper to take than rows.
  sparse <- !is.matrix(whole$values) && !is_delayed(whole$values)
  if (sparse) transposed <- methods::as(Matrix::t(whole$values), "CsparseMatrix")
  if (sparse) whole$values <- NULL
  if (is_delayed(whole$values)) dimnames(whole$values) <- NULL

  function(blocks) {
    own <- block_rows(whole, unlist(blocks))
    if (sparse) own$values <- Matrix::t(transposed[, unlist(blocks), drop = FALSE])
    list(blocks = blocks, data = own, f = f, arguments = arguments)
  }
}

#' Do a task
#'
#' @param task A list from the function that `task_maker()` returns.
#' @return A list of the blocks' `results` and their number of `rows`; or one of the `failed` rows
#'   and the `reason`.
#' @noRd
run_task <- function(task) {
  results <- vector("list", length(task$blocks))
  ends <- cumsum(lengths(task$blocks))
  for (i in seq_along(results)) {
    rows <- (ends[i] - length(task$blocks[[i]]) + 1):ends[i]
    run <- function(...) {
      task$f(read_block(if (length(ends) == 1) task$data else block_rows(task$data, rows)), ...)
    }
    results[[i]] <- tryCatch(do.call(run, task$arguments, quote = TRUE), error = identity)
    if (inherits(results[[i]], "error")) {
      return(list(failed = range(task$blocks[[i]]), reason = conditionMessage(results[[i]])))
    }
  }
  list(results = results, rows = ends[length(ends)])
}

#' @param part A result of `run_task()`.
#' @noRd
checked_part <- function(part) {
  if (is.null(part$failed)) return(part)
  abort(
    "block", sprintf("The block of rows %.0f to %.0f failed.", part$failed[1], part$failed[2]),
    part$reason, "No result is returned, since it would lack those genes."
  )
}
