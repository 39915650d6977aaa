suppressPackageStartupMessages(library(mgcv))

k <- input("k")
rows <- data.frame(u = input("u"), v = input("v"), y = input("y"))
knots <- lapply(rows[c("u", "v")], pspline_knots, k)
model <- y ~ te(u, v, bs = "ps", k = c(k, k), np = FALSE)

fit <- timed(function() bam(model, data = rows, knots = knots, discrete = TRUE))

at <- data.frame(matrix(input("at"), ncol = 2, dimnames = list(NULL, c("u", "v"))))
link <- predict(fit, at, se.fit = TRUE, discrete = FALSE)
output(eta = link$fit, se = link$se.fit, edf = sum(fit$edf))
