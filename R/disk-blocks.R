# The linear model for data that are read in blocks of rows.

#' What `fit_rows()` would give for the whole matrix
#'
#' @param values A matrix, a sparse matrix or a `DelayedMatrix`.
#' @param weights A matrix from `weight_matrix()`, or `NULL`.
#' @param model A list, as for `fit_rows()`.
#' @param workers A `BiocParallelParam`, or `NULL`.
#' @noRd
fit_in_blocks <- function(values, weights, model, workers) {
  if (!is.null(workers)) check_workers(workers)
  blocks <- row_blocks(values, weights, worker_count(workers))
  progress <- new_progress(nrow(values), "Fitting the linear model")
  on.exit(progress$finish())
  task_for <- task_maker(values, weights, model)
  parts <- if (is.null(workers)) {
    Map(function(block, done) {
      part <- checked_part(run_task(task_for(list(block))))
      progress$update(done)
      part
    }, blocks, cumsum(lengths(blocks)))
  } else {
    run_on_workers(blocks, task_for, workers, progress)
  }
  in_row_order(bind_parts(parts), unlist(blocks))
}

#' A function that turns a list of blocks into a task that a worker can do alone
#'
#' A task holds a `DelayedMatrix` unread, but only its own rows of data that are in memory.
#'
#' @inheritParams fit_in_blocks
#' @noRd
task_maker <- function(values, weights, model) {
  sampled <- replace(logical(nrow(values)), sample_rows(nrow(values)), TRUE)
  # Columns of a sparse matrix are much cheaper to take than rows.
  sparse <- !is.matrix(values) && !is_delayed(values)
  if (sparse) values <- methods::as(Matrix::t(values), "CsparseMatrix")
  if (is_delayed(values)) dimnames(values) <- NULL

  function(blocks) {
    rows <- unlist(blocks)
    own <- if (sparse) Matrix::t(values[, rows, drop = FALSE]) else values[rows, , drop = FALSE]
    list(
      blocks = blocks, model = model, sampled = sampled[rows], values = own,
      weights = if (model$by_gene) weights[rows, , drop = FALSE] else weights
    )
  }
}

#' Fit a task's blocks
#'
#' @param task A list from the function that `task_maker()` returns.
#' @return A list like that of `fit_rows()`, or one of the `failed` rows and the `reason`.
#' @noRd
run_task <- function(task) {
  parts <- vector("list", length(task$blocks))
  ends <- cumsum(lengths(task$blocks))
  for (i in seq_along(parts)) {
    rows <- (ends[i] - length(task$blocks[[i]]) + 1):ends[i]
    read <- function(x) as.matrix(if (length(parts) == 1) x else x[rows, , drop = FALSE])
    fit_block <- function() {
      weights <- if (task$model$by_gene) read(task$weights) else task$weights
      if (is_delayed(weights)) weights <- as.matrix(weights)
      if (is_delayed(task$weights)) check_weight_values(weights)
      fit_rows(read(task$values), weights, task$model, which(task$sampled[rows]))
    }
    parts[[i]] <- tryCatch(fit_block(), error = function(error) {
      list(failed = range(task$blocks[[i]]), reason = conditionMessage(error))
    })
    if (!is.null(parts[[i]]$failed)) return(parts[[i]])
  }
  bind_parts(parts)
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

#' Join the results of `fit_rows()` for some blocks, each field according to its shape
#'
#' @param parts A list of such results, in their order.
#' @noRd
bind_parts <- function(parts) {
  if (length(parts) == 1) return(parts[[1]])
  join <- function(group, bind) {
    fields <- function(...) if (is.matrix(..1)) bind(...) else c(...)
    do.call(Map, c(fields, lapply(parts, `[[`, group)))
  }
  binders <- list(genes = rbind, separate = cbind, pooled = rbind)
  c(Map(join, names(binders), binders), parts[[1]]["shared"])
}

#' @param whole A list from `bind_parts()`.
#' @param rows An integer vector: the rows of the data that it has, in its order.
#' @noRd
in_row_order <- function(whole, rows) {
  if (!is.unsorted(rows)) return(whole)
  whole$separate <- lapply(whole$separate, take_columns, order(rows[whole$genes$separate]))
  whole$genes <- lapply(whole$genes, take_rows, order(rows))
  whole
}
