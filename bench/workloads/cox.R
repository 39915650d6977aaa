suppressPackageStartupMessages(library(mgcv))

k <- input("k")
rows <- data.frame(sapply(c("a", "b", "time", "death"), input, simplify = FALSE))
knots <- lapply(rows[c("a", "b")], pspline_knots, k)
model <- time ~ s(a, bs = "ps", k = k) + s(b, bs = "ps", k = k)

fit <- timed(function() gam(model, family = cox.ph(), data = rows, weights = death, knots = knots, method = "REML"))

at <- data.frame(matrix(input("at"), ncol = 2, dimnames = list(NULL, c("a", "b"))))
link <- predict(fit, at, type = "link", se.fit = TRUE)
output(eta = link$fit, se = link$se.fit, edf = sum(fit$edf))
