suppressPackageStartupMessages(library(mgcv))

rows <- data.frame(sapply(c("t", "a", "b", "c", "y"), input, simplify = FALSE))
model <- y ~ s(t, bs = "cr", k = 12) + s(t, by = a, bs = "cr", k = 12) + s(t, by = b, bs = "cr", k = 12) +
  s(t, by = c, bs = "cr", k = 12)

fit <- timed(function() bam(model, data = rows, discrete = TRUE))

at <- data.frame(t = input("at"), a = 0, b = 1, c = 0)
output(estimate = predict(fit, at, type = "terms", discrete = FALSE)[, "s(t):b"])
