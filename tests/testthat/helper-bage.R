# z and its variance, with NA where a cell is not used.
log_scale <- function(s2, df) {
  df <- matrix(df, nrow(s2), ncol(s2), byrow = !is.matrix(df))
  df[!(is.finite(s2) & s2 > 0 & df > 0)] <- NA
  list(z = log(s2) - digamma(df / 2) + log(df / 2), noise = trigamma(df / 2))
}

# The covariance of the log variances, with a row for every cell.
dense_covariance <- function(shape, components) {
  same <- function(index) outer(c(index), c(index), `==`)
  components[["gene"]] * same(row(shape)) + components[["experiment"]] * same(col(shape)) +
    components[["residual"]] * diag(length(shape))
}

# Equation 7, in the form that allows for a singular covariance.
dense_bage <- function(s2, df, mu, components) {
  data <- log_scale(s2, df)
  seen <- !is.na(data$z)
  sigma <- dense_covariance(s2, components)
  gain <- solve(sigma[seen, seen] + diag(data$noise[seen]), data$z[seen] - mu)
  array(exp(mu + sigma[, seen] %*% gain), dim(s2), dimnames(s2))
}

# The simulators come from helper-data.R.

# Sample variances with a df for each cell, and holes.
ragged_variances <- function(genes, experiments, holes = 0.2, ...) {
  df <- matrix(sample(2:12, genes * experiments, replace = TRUE), genes)
  s2 <- sample_variances(log_normal_variances(genes, experiments, ...), df)
  s2[stats::runif(length(s2)) < holes] <- NA
  dimnames(s2) <- list(paste0("g", seq_len(genes)), paste0("e", seq_len(experiments)))
  list(s2 = s2, df = df)
}

null_study <- function(genes, experiments, samples = 6) {
  simulate_study(log_normal_variances(genes, experiments), samples, changed = 0)
}


seeded <- function(code, seed = 1) withr::with_seed(seed, code)

# Null data for a design: a list of matrices with named genes.
null_matrices <- function(genes, samples, experiments = 2) {
  null_study(genes, experiments, samples)$ys
}

# Every order of 1, ..., n, as rows.
all_orders <- function(n) {
  if (n == 1) return(matrix(1))
  shorter <- all_orders(n - 1)
  do.call(rbind, lapply(1:n, function(first) cbind(first, shorter + (shorter >= first))))
}

# The mean squares of a hypothesis and of the error, from two least-squares fits.
mean_squares <- function(y, design, coef) {
  squares <- function(x) if (ncol(x) == 0) rowSums(y^2) else colSums(qr.resid(qr(x), t(y))^2)
  error <- squares(design)
  df <- nrow(design) - ncol(design)
  hypothesis <- (squares(design[, -coef, drop = FALSE]) - error) / length(coef)
  list(hypothesis = hypothesis, error = error / df, df = df)
}

# The F statistics of the first experiment had its data been y, with the experiment effects held.
slow_f <- function(y, design, coef, result) {
  own <- mean_squares(y, design, coef)
  logs <- log_scale(cbind(own$error, result$s2[, -1]), c(result$df))
  level <- result$mu + result$experiment.effect
  sigma <- result$components[["gene"]] + diag(result$components[["residual"]], length(level))
  gain <- solve(sigma + diag(logs$noise[1, ]), sigma[, 1])
  own$hypothesis / exp(level[1] + c(sweep(logs$z, 2, level) %*% gain))
}

# Expects that the share of p-values below each level is within 4 standard errors of it.
expect_uniform <- function(p, levels = c(0.002, 0.01, 0.05, 0.25, 0.5, 0.9)) {
  p <- p[!is.na(p)]
  share <- vapply(levels, function(level) mean(p <= level), 0)
  testthat::expect_lt(max(abs(share - levels) / sqrt(levels * (1 - levels) / length(p))), 4)
}

two_group_design <- function(first, second = first) {
  cbind(baseline = 1, treated = rep(0:1, c(first, second)))
}
