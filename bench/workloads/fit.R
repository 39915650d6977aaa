suppressPackageStartupMessages(library(mgcv))

k <- input("k")
rows <- data.frame(x = input("x"), y = input("y"))
knots <- list(x = pspline_knots(rows$x, k))

fit <- timed(function() bam(y ~ s(x, bs = "ps", k = k), data = rows, knots = knots, discrete = TRUE))

output(curve = predict(fit, data.frame(x = input("at")), discrete = FALSE), edf = sum(fit$edf))
