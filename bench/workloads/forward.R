suppressPackageStartupMessages(library(mgcv))

predictors <- input("predictors")
names <- paste0("x", seq_len(predictors))
as_rows <- function(name) setNames(data.frame(matrix(input(name), ncol = predictors)), names)
train <- cbind(as_rows("train"), y = input("y"))
model <- reformulate(sprintf("s(%s, bs = 'cr', k = %d)", names, input("k")), "y")
family <- if (input("binomial") == 1) binomial() else gaussian()

seconds <- system.time(
  fit <- suppressWarnings(
    if (input("bam") == 1) bam(model, family, train, select = TRUE, discrete = TRUE)
    else gam(model, family, train, select = TRUE, method = "REML")
  )
)
output(seconds = sum(seconds[c("user.self", "sys.self")]), share = 1, link = predict(fit, as_rows("test"), discrete = FALSE))
