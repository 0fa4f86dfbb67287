# z and its variance, with NA where a cell has no say.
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
