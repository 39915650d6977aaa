suppressPackageStartupMessages(library(mgcv))

k <- input("k")
own <- input("own")
t <- input("t")
id <- input("id")
subjects <- max(id) + 1
own_knots <- pspline_knots(t, own)

# mgcv has no term with a ridge on all coefficients, so the subjects' columns and their two penalties are written out.
columns <- function(t, id) {
  basis <- splines::splineDesign(own_knots, t, outer.ok = TRUE)
  tensor.prod.model.matrix(list(diag(subjects)[id + 1, ], basis))
}
penalties <- list(diag(subjects) %x% crossprod(diff(diag(own), differences = 2)), diag(subjects * own))
rows <- list(y = input("y"), t = t, Z = columns(t, id))

fit <- timed(function() {
  bam(y ~ Z + s(t, bs = "ps", k = k), data = rows, knots = list(t = pspline_knots(t, k)), paraPen = list(Z = penalties))
})

at <- matrix(input("at"), ncol = 2)
link <- predict(fit, list(t = at[, 1], Z = columns(at[, 1], at[, 2])), se.fit = TRUE)
output(eta = link$fit, se = link$se.fit, edf = sum(fit$edf))
