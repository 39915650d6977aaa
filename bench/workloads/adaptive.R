suppressPackageStartupMessages(library(mgcv))

k <- input("k")
m <- input("variances")
rows <- data.frame(x = input("x"), y = input("y"))
knots <- list(x = pspline_knots(rows$x, k))

fit <- timed(function() gam(y ~ s(x, bs = "ad", k = k, m = m), data = rows, knots = knots, method = "REML"))

output(curve = predict(fit, data.frame(x = input("at"))), edf = sum(fit$edf), reml = fit$gcv.ubre)
