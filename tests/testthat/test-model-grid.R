skip_if_not_installed("emmeans")

set.seed(1)
sheet <- data.frame(
  genotype = factor(sample(c("WT", "KO"), 90, TRUE), c("WT", "KO")),
  diet = sample(c("chow", "fat", "sugar"), 90, TRUE), sex = sample(c("F", "M"), 90, TRUE),
  age = runif(90, 20, 70), treated = rbinom(90, 1, 0.3), row.names = paste0("S", 1:90)
)
y <- matrix(rnorm(2700), 30, dimnames = list(NULL, rownames(sheet)))
ns <- splines::ns

fit_of <- function(formula, contrasts, data = sheet) {
  capture.output(fit <- quietly(vash(y[, rownames(data)], formula, contrasts, data = data)))
  fit
}
lm_of <- function(formula, data = sheet) {
  do.call(lm, list(update(formula, gene ~ .), cbind(data, gene = y[1, rownames(data)])))
}
# The first gene's estimates and errors, before moderation.
own <- function(fit) unname(cbind(fit$coefficients[1, ], fit$stdev.unscaled[1, ] * fit$sigma[1]))
theirs <- function(result) unname(as.matrix(as.data.frame(result)[c("estimate", "SE")]))
means_of <- function(model, specs) suppressMessages(emmeans::emmeans(model, specs))

test_that("pairs and cells are those of emmeans, under any coding", {
  formulas <- c(
    ~ genotype * diet, ~ 0 + genotype:diet + age, ~ genotype * diet * sex + treated,
    ~ diet * log(age) + genotype * (diet + treated), ~ genotype * (ns(age, 3) + diet)
  )
  for (coding in c("contr.treatment", "contr.sum", "contr.poly")) {
    withr::local_options(contrasts = c(coding, "contr.poly"))
    for (formula in formulas) {
      model <- lm_of(formula)
      for (specs in c(~genotype, ~ genotype | diet)) {
        expected <- theirs(emmeans::contrast(means_of(model, specs), "revpairwise"))
        expect_equal(own(fit_of(formula, specs)), expected)
      }
      text <- c("KO:fat - WT:fat", "fat:KO - (chow:KO + KO : sugar) / 2", "-KO:fat")
      weights <- list(c(0, 0, -1, 1, 0, 0), c(0, -0.5, 0, 1, 0, -0.5), c(0, 0, 0, -1, 0, 0))
      cells <- emmeans::contrast(means_of(model, ~ genotype * diet), setNames(weights, text))
      expect_equal(own(fit_of(formula, text)), theirs(cells))
      expect_equal(own(fit_of(formula, "KO - WT")), own(fit_of(formula, ~genotype)))
    }
  }
})

test_that("a term's test is that of drop1(), also with an empty cell", {
  gappy <- sheet[sheet$genotype == "KO" | sheet$diet != "chow", ]
  cases <- list(
    list(~ genotype * diet + age, ~ genotype:diet), list(~ diet * ns(age, 3), ~ diet:ns(age, 3)),
    list(~ sex + ns(age, 3), ~ ns(age, 3)), list(~ genotype * diet * sex, ~ genotype:diet:sex),
    list(~ diet + diet:age, ~ diet:age), list(~ genotype / diet, ~ genotype:diet),
    list(~ diet + age, ~diet), list(~ genotype * diet, ~ genotype:diet, gappy)
  )
  for (coding in c("contr.treatment", "contr.helmert")) {
    withr::local_options(contrasts = c(coding, "contr.poly"))
    for (case in cases) {
      data <- if (length(case) > 2) case[[3]] else sheet
      fit <- fit_of(case[[1]], case[[2]], data)
      expected <- drop1(lm_of(case[[1]], data), case[[2]], test = "F")$`F value`[2]
      expect_equal(unname(fit$F[1] * fit$s2.post[1] / fit$sigma[1]^2), expected)
    }
  }
  means <- fit_of(~ 0 + genotype:diet, ~ genotype:diet)
  expect_equal(means$F, fit_of(~ genotype * diet, ~ diet:genotype)$F)
  for (contrasts in list("KO - WT", ~ genotype | diet, "KO:chow - WT:chow")) {
    expect_error(
      fit_of(~ genotype * diet, contrasts, gappy), "WT:chow.*no samples", class = "vash_error"
    )
  }
  expect_equal(
    own(fit_of(~ genotype * diet, "KO:fat - WT:fat", gappy)),
    own(fit_of(~ paste0(genotype, diet), "KOfat - WTfat", gappy))
  )
})

test_that("the columns have readable names, and averaging is announced", {
  names_of <- function(...) colnames(fit_of(...))
  expect_identical(names_of(~ genotype * sex, ~ genotype | sex), c("KO - WT | F", "KO - WT | M"))
  expect_identical(names_of(~ genotype * sex, ~ genotype:sex), "(KO - WT):(M - F)")
  expect_identical(names_of(~ sex * age, ~ age | sex), c("age | F", "age | M"))
  expect_identical(
    names_of(~ sex * factor(treated), ~ sex | treated)[1], "M - F | factor(treated) = 0"
  )
  expect_identical(names_of(~ ns(age, 2), ~age), c("ns(age, 2)1", "ns(age, 2)2"))
  said <- function(...) paste(capture_messages(vash(y, ..., data = sheet)), collapse = "")
  expect_match(said(~ genotype * diet, "KO - WT"), "averaged over.*diet.*genotype \\| diet")
  expect_match(said(~ genotype * age, ~genotype), "mean of `age`")
  expect_match(said(~ genotype + diet, c("KO", "WT")), "compares nothing")
  for (contrasts in list(~ genotype | diet, ~ genotype:diet, "KO:fat - WT:fat", "M - F")) {
    expect_identical(said(~ genotype * diet + sex, contrasts), "")
  }
  unreadable <- list(~ genotype:sex, ~ genotype | age, ~ genotype | genotype, ~batch, "KO:lean")
  for (contrasts in unreadable) {
    error <- expect_error(fit_of(~ genotype + sex + age, contrasts), class = "vash_error_value")
    expect_no_match(conditionMessage(error), "backticks")
  }
})

test_that("update() fits again, and a saved fit does not hold the data", {
  fit <- vash(y, ~ genotype * diet, ~ genotype | diet, data = sheet)
  expect_identical(
    update(fit, contrasts = ~ diet | genotype)$t, fit_of(~ genotype * diet, ~ diet | genotype)$t
  )
  expect_identical(update(fit, ~ . + sex)$t, fit_of(~ genotype * diet + sex, ~ genotype | diet)$t)
  expect_identical(ncol(update(fit[1:3, 1], contrasts = NULL)), 6L)
  expect_identical(update(fit, lfc = 1)$treat.lfc, 1)
  expect_error(update(vash(fit), lfc = 1), "another fit", class = "vash_error_argument")

  size <- function(x) length(serialize(x, NULL))
  called <- do.call(vash, list(y, ~ genotype * diet, ~ genotype | diet, data = sheet))
  expect_lt(abs(size(called) - size(fit)), 200)
  expect_lt(size(getCall(called)), 1000)
  expect_error(update(called, trend = TRUE), "y = ...", class = "vash_error_argument")
  expect_identical(update(called, y = y, data = sheet)$t, fit$t)
  expect_lt(size(do.call(ash, list(fit, 1))$call), 1000)
})
