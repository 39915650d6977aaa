# Rscript mgcv.R FOLDER: runs each NAME.call on NAME.csv, and writes NAME.out, one named line of numbers a result.
suppressPackageStartupMessages(library(mgcv))
control <- gam.control(scalePenalty = FALSE, scale.est = "pearson", epsilon = 1e-11, mgcv.tol = 1e-10,
                       newton = list(conv.tol = 1e-8))

# The knots of k cubic B-splines that span exactly the range of x.
even <- function(x, k) replace(min(x) + diff(range(x)) * (-3:k) / (k - 3), k + 1, max(x))

for (file in list.files(commandArgs(TRUE)[1], "\\.call$", full.names = TRUE)) {
  d <- read.csv(sub("call$", "csv", file), stringsAsFactors = TRUE)
  lines <- tryCatch({
    fit <- suppressWarnings(eval(parse(file)))
    answer <- list(lambda = fit$sp, criterion = fit$gcv.ubre, edf = sum(fit$edf), deviance = fit$deviance,
                   fitted = head(fit$fitted.values, 30), converged = as.numeric(fit$converged))
    if (inherits(fit$family, "extended.family")) answer$theta <- fit$family$getTheta(TRUE)
    paste(names(answer), vapply(answer, function(v) paste(sprintf("%.17g", v), collapse = " "), ""))
  }, error = function(e) paste("error", gsub("\\s+", " ", conditionMessage(e))))
  writeLines(lines, sub("call$", "out", file))
}
