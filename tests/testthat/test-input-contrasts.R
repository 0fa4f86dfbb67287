# The estimate of a contrast of some groups whose means are 1, 10, 100 and so on.
estimate_of <- function(levels, text, formula = ~group) {
  group <- factor(rep(levels, each = 2), levels)
  y <- outer(rep(1, 30), 10^(as.integer(group) - 1)) + outer(1:30, rep(c(-1, 1), length(levels)))
  data <- data.frame(group, sex = rep(c("F", "M"), length(levels)))
  if (is.null(formula)) formula <- `colnames<-`(model.matrix(~ 0 + group), levels)
  suppressWarnings(suppressMessages(vash(y, formula, text, data = data)))$coefficients[1, ]
}

test_that("levels mean the same under any coding, with or without an intercept", {
  set.seed(1)
  y <- grouped_data(100, 4)$y
  sheet <- data.frame(
    dose = gl(3, 1, 12, c("none", "low", "high")), sex = sample(c("F", "M"), 12, TRUE),
    age = rnorm(12), row.names = colnames(y)
  )
  plain <- model.matrix(~ sex + age + dose, sheet)
  weights <- cbind(c(0, 0, 0, 1, 0), c(0, 0, 0, 0, 1), c(0, 0, 0, -1, 1))
  expected <- unname(vash(y, plain, weights)$t)
  for (coding in c("contr.treatment", "contr.sum", "contr.helmert", "contr.poly")) {
    withr::local_options(list(contrasts = c(coding, "contr.poly")))
    for (formula in c(~ sex + age + dose, ~ 0 + sex + age + dose, ~ 0 + dose + sex + age)) {
      pairs <- vash(y, formula, ~dose, data = sheet)
      expect_identical(colnames(pairs), c("low - none", "high - none", "high - low"))
      expect_equal(unname(pairs$t), expected)
      text <- c("low - none", top = "(2 * high - none - none) / 2", "high-low")
      expect_equal(unname(vash(y, formula, text, data = sheet)$t), expected)
    }
  }
  expect_output(print(vash(y, ~dose, text, data = sheet)), "top = ")
})

test_that("names are found before the text is parsed", {
  cases <- list(
    list(c("A", "B", "A+B"), "A+B - B", 90), list(c("A", "B", "A+B"), "A + B - 2*`A+B`", -189),
    list(c("LPS-", "LPS+"), "LPS+ - LPS-", 9), list(c("LPS", "LPS-", "LPS+"), "LPS+ - LPS-", 90),
    list(c("0", "24h"), "24h - 0", 9), list(c("0", "2", "24"), "(24 + 2)/2 - 0", 54),
    list(c("wild type", "KO-1", "KO-2"), "KO-2 - wild type", 99),
    list(c("KO", "KO-1"), "KO-1-KO", 9), list(c("-", "+"), "+ - -", 9),
    list(c("(0,5]", "(5,9]"), "(5,9] - (0,5]", 9), list(c("a", "3"), "1e-3*(3 - a)", 0.009),
    list(c("1", "2", "3"), "0.5 * 2 + 0.5 * 3 - 1", 54), list(c("a/b", "c"), "(a/b - c) / 3", -3)
  )
  for (case in cases) {
    for (formula in list(~group, ~ 0 + group, NULL)) {
      expect_equal(unname(estimate_of(case[[1]], case[[2]], formula)), case[[3]], info = case[[2]])
    }
  }
  expect_equal(unname(estimate_of(c("a", "b"), c("groupb - groupa", "groupb", "b"))), c(9, 9, 10))
})

test_that("text without one meaning is refused, and the error shows why", {
  expect_error(
    estimate_of(c("A", "B", "C", "A+B"), "A+B - C"), "`A\\+B` - `C`.*`A`\\+`B` - `C`",
    class = "vash_error_ambiguous"
  )
  refused <- function(code, pattern) expect_error(code, pattern, class = "vash_error")
  refused(estimate_of(c("F", "M"), "M - F", ~ group + sex), "`group`.*`sex`")
  refused(estimate_of(c("a", "b"), "b - M", ~ group + sex), "sum to zero")
  refused(estimate_of(c("a", "b"), "b - c"), "c is not.*\"a\", \"b\"[.]$")
  refused(estimate_of(c("a", "b"), ~age), "group")
  data <- withr::with_seed(2, grouped_data(50, 4))
  arm <- gl(2, 6, labels = c("WT", "KO"))
  sex <- gl(2, 3, 12)
  mouse <- gl(6, 2)
  for (text in list("KO - WT", ~arm)) {
    refused(vash(data$y, ~ arm + mouse, text), "confounded")
  }
  twice <- cbind(one = 1, x = arm == "KO", x = sex == 2)
  refused(vash(data$y, twice, "x"), "several columns")
  expect_warning(fit <- vash(data$y, twice), "\"x\"", class = "vash_warning_names")
  expect_error(ash(fit, "x"), class = "vash_error_ambiguous")
})

test_that("an F-test does not depend on the order of its coefficients, beside a dependent one", {
  set.seed(3)
  y <- grouped_data(100, 4)$y
  group <- rep(0:1, 6)
  design <- cbind(1, group, again = group, sex = sample(0:1, 12, TRUE), age = rnorm(12) + group)
  capture.output(quietly({
    fits <- list(vash(y, design), vash(y, unname(design)))
    plain <- suppressWarnings(limma::lmFit(y, design))
  }))
  expected <- vash(y, design[, -3], diag(4)[, -1])$F
  for (coef in list(c(2, 4, 5), c(4, 5, 2), c(5, 2, 4))) {
    for (fit in fits) {
      expect_equal(limma::topTable(fit, coef, Inf, sort.by = "none")$F, expected)
      expect_equal(fit[, coef][, 3:1]$F, expected)
    }
    expect_equal(vash(plain[, coef])$F, expected)
  }
})
