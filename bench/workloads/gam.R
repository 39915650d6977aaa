suppressPackageStartupMessages(library(mgcv))

k <- input("k")
covariates <- c("a", "b", "c", "d")
rows <- data.frame(sapply(c(covariates, "y"), input, simplify = FALSE))
knots <- lapply(rows[covariates], pspline_knots, k)
model <- y ~ s(a, bs = "ps", k = k) + s(b, bs = "ps", k = k) + s(c, bs = "ps", k = k) + s(d, bs = "ps", k = k)

fit <- timed(function() bam(model, family = binomial, data = rows, knots = knots, discrete = TRUE))

at <- data.frame(matrix(input("at"), ncol = length(covariates), dimnames = list(NULL, covariates)))
link <- predict(fit, at, se.fit = TRUE, discrete = FALSE)
output(eta = link$fit, se = link$se.fit, edf = sum(fit$edf))
