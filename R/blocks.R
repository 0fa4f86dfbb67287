#' `limma::lmFit()` for data that are read in blocks of rows
#'
#' @param values A matrix, a sparse matrix or a `DelayedMatrix`.
#' @param design A numeric matrix.
#' @param weights A numeric vector or matrix, a `DelayedMatrix`, or `NULL`.
#' @param workers A `BiocParallelParam`, or `NULL`.
#' @noRd
fit_in_blocks <- function(values, design, weights, workers) {
  if (!is.null(workers)) check_workers(workers)
  rows <- block_rows(values, if (is.null(workers)) 1 else BiocParallel::bpnworkers(workers))
  firsts <- seq.int(1, nrow(values), by = rows)
  blocks <- cbind(first = firsts, last = pmin(firsts + rows - 1, nrow(values)))
  storage.mode(blocks) <- "integer"

  progress <- new_progress(nrow(values), "Fitting the linear model")
  on.exit(progress$finish())
  task_for <- task_maker(values, design, weights)
  parts <- if (is.null(workers)) {
    lapply(seq_len(nrow(blocks)), function(i) {
      part <- checked_part(run_task(task_for(blocks[i, , drop = FALSE])))
      progress$update(blocks[i, "last"])
      part
    })
  } else {
    run_on_workers(blocks, task_for, workers, progress)
  }
  statistics <- bind_statistics(parts)
  warn_if_counts(statistics)
  assemble_fit(statistics, design, weights, rownames(values))
}

#' The number of rows in a block: a whole number of chunks, where memory allows
#'
#' @param values A matrix, a sparse matrix or a `DelayedMatrix`.
#' @param workers A number. Each should get a block.
#' @noRd
block_rows <- function(values, workers) {
  bytes <- if (is_delayed(values)) DelayedArray::getAutoBlockSize() else 5e7
  rows_in <- function(bytes) max(floor(bytes / 8 / ncol(values)), 1)
  chunk <- max(if (is_delayed(values)) DelayedArray::chunkdim(values)[1], 1)
  most <- rows_in(max(5e8, 5 * bytes))
  if (chunk > most) {
    pieces <- ceiling(chunk / most)
    inform(
      "chunks",
      sprintf("The file's chunks are %s rows tall, so each is read %d times.", big(chunk), pieces),
      remedy = "Write it with shorter chunks, or raise DelayedArray::setAutoBlockSize()."
    )
    return(ceiling(chunk / pieces))
  }
  chunk * max(min(rows_in(bytes) %/% chunk, ceiling(nrow(values) / workers / chunk)), 1)
}

#' A function that turns a run of blocks into a task that a worker can do alone
#'
#' A task holds a `DelayedMatrix` unread, but only its own rows of data that are in memory.
#'
#' @inheritParams fit_in_blocks
#' @noRd
task_maker <- function(values, design, weights) {
  size <- dim(values)
  # Columns of a sparse matrix are much cheaper to take than rows.
  sparse <- !is.matrix(values) && !is_delayed(values)
  if (sparse) values <- methods::as(Matrix::t(values), "CsparseMatrix")
  if (is_delayed(values)) dimnames(values) <- NULL
  # As in limma, a vector that could be either has one weight for each gene.
  by_gene <- is.null(dim(weights)) && length(weights) == size[1]

  function(blocks) {
    rows <- blocks[1, "first"]:blocks[nrow(blocks), "last"]
    slice <- function(x) if (length(dim(x)) == 2) x[rows, , drop = FALSE] else x
    list(
      blocks = blocks, design = design,
      values = if (sparse) Matrix::t(values[, rows, drop = FALSE]) else slice(values),
      weights = if (by_gene) matrix(weights[rows]) else slice(weights)
    )
  }
}

#' Fit a task's blocks
#'
#' @param task A list from the function that `task_maker()` returns.
#' @return Their statistics, or a list of the `failed` rows and the `reason`.
#' @noRd
run_task <- function(task) {
  parts <- vector("list", nrow(task$blocks))
  for (i in seq_along(parts)) {
    block <- task$blocks[i, ]
    rows <- (block[["first"]]:block[["last"]]) - task$blocks[1, "first"] + 1
    read <- function(x) {
      if (length(dim(x)) != 2) return(x)
      as.matrix(if (length(parts) == 1) x else x[rows, , drop = FALSE])
    }
    parts[[i]] <- tryCatch(
      block_statistics(read(task$values), task$design, read(task$weights)),
      error = function(error) list(failed = block, reason = conditionMessage(error))
    )
    if (!is.null(parts[[i]]$failed)) return(parts[[i]])
  }
  bind_statistics(parts)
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

#' @param parts A list of lists of statistics, in the order of their rows.
#' @noRd
bind_statistics <- function(parts) {
  if (length(parts) == 1) return(parts[[1]])
  bind <- function(name) {
    pieces <- lapply(parts, `[[`, name)
    do.call(if (is.matrix(pieces[[1]])) rbind else c, pieces)
  }
  sapply(names(parts[[1]]), bind, simplify = FALSE)
}
