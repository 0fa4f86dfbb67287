# Several random terms with a known truth, for the tests, benchmarks and vignettes.

#' A small study: its `sheet`, its `formula`, its two random effects `z`, and whether those are
#' `correlated`
#'
#' Each has a comparison between subjects, `arm`, and another that follows its second term.
#'
#' @param kind `"crossed"`, `"nested"` or `"slopes"`.
#' @param subjects,batches Numbers of levels.
mixed_study <- function(kind, subjects = 12, batches = 6) {
  sheet <- expand.grid(
    visit = seq_len(if (kind == "crossed") 3 else 4), subject = seq_len(subjects)
  )
  sheet$arm <- factor(c("a", "b"))[1 + sheet$subject %% 2]
  sheet$batch <- factor(1 + (sheet$subject %/% 2 + c(0, 1, 3, 4)[sheet$visit]) %% batches)
  sheet$subject <- factor(sheet$subject)
  sheet$clone <- factor(sheet$visit > 2)
  sheet$dose <- switch(kind,
    crossed = as.integer(sheet$batch) %% 2, nested = 1 * (sheet$visit > 2), slopes = sheet$visit - 1
  )
  rownames(sheet) <- paste0("S", seq_len(nrow(sheet)))
  effect <- function(x, value = 1) list(level = match(x, unique(x)), value = value)
  second <- switch(kind,
    crossed = effect(sheet$batch), nested = effect(paste(sheet$subject, sheet$clone)),
    slopes = effect(sheet$subject, sheet$dose / 2)
  )
  formula <- switch(kind,
    crossed = ~ arm + dose + (1 | subject) + (1 | batch),
    nested = ~ arm + dose + (1 | subject / clone), slopes = ~ arm + dose + (dose | subject)
  )
  list(
    sheet = sheet, formula = formula, z = list(effect(sheet$subject), second),
    correlated = kind == "slopes"
  )
}

#' Null data for a `study` from `mixed_study()`
#'
#' @param genes A number.
#' @param ratios A string: how the ratios of the random variances to the residual one are spread.
#'   They are `"zero"`, `"equal"`, `"lognormal"`, in two `"humps"`, or large in a `"rare"` 3%.
#' @param sd A numeric vector of the genes' residual standard deviations.
mixed_genes <- function(study, genes, ratios = "lognormal",
                        sd = sqrt(8 / stats::rchisq(genes, 8))) {
  normal <- function(columns) matrix(stats::rnorm(genes * columns), genes)
  ratio <- function() {
    switch(ratios,
      zero = 0, equal = 1, lognormal = exp(stats::rnorm(genes, -0.5)),
      humps = sample(c(0.05, 4), genes, TRUE, c(0.7, 0.3)),
      rare = sample(c(0.02, 5), genes, TRUE, c(0.97, 0.03))
    )
  }
  effects <- lapply(study$z, function(z) normal(max(z$level)))
  if (study$correlated) {
    r <- tanh(stats::rnorm(genes, 0.4, 0.4))
    effects[[2]] <- r * effects[[1]] + sqrt(1 - r^2) * effects[[2]]
  }
  random <- Map(\(x, z) t(t(sqrt(ratio()) * x[, z$level]) * z$value), effects, study$z)
  y <- sd * Reduce(`+`, random, normal(nrow(study$sheet)))
  dimnames(y) <- list(paste0("g", seq_len(genes)), rownames(study$sheet))
  y
}

#' The serum metabolites `y`, and a `sheet` of each sample's species, animal and batch; or `NULL`
serum_batches <- function() {
  y <- external_matrix("serum_batches")
  if (is.null(y)) return(NULL)
  parts <- do.call(rbind, strsplit(colnames(y), "-"))
  colnames(y) <- paste0("S", seq_len(ncol(y)))
  sheet <- data.frame(
    species = parts[, 1], animal = paste(parts[, 1], parts[, 2]), batch = parts[, 3],
    row.names = colnames(y)
  )
  list(y = y, sheet = sheet)
}

#' lmerTest's table of the coefficients for each row of a matrix `y`, or `NULL` where it fails
#'
#' Its checks of convergence are left out, which only makes it faster.
#'
#' @param formula,sheet A one-sided formula, and a data frame.
lmer_tables <- function(y, formula, sheet) {
  control <- lme4::lmerControl(calc.derivs = FALSE, check.conv.singular = "ignore")
  formula <- stats::update(formula, gene ~ .)
  lapply(seq_len(nrow(y)), function(row) {
    sheet$gene <- y[row, ]
    table <- function() stats::coef(summary(lmerTest::lmer(formula, sheet, control = control)))
    tryCatch(suppressMessages(suppressWarnings(table())), error = function(error) NULL)
  })
}
