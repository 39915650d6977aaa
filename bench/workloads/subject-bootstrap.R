k <- input("k")
y <- input("y")
subject <- input("id") + 1
part <- input("part")
basis_at <- function(t) splines::splineDesign(pspline_knots(0:1, k), t)
basis <- basis_at(input("t"))
design <- cbind(basis, basis * input("a"), basis * input("b"), basis * input("c"))

invisible(timed(share = part / input("replicates"), function() {
  replicate(part, {
    counts <- tabulate(sample.int(max(subject), replace = TRUE), max(subject))
    lm.wfit(design, y, counts[subject])$coefficients
  })
}))

fit <- lm.fit(design, y)
influences <- rowsum(design * fit$residuals, subject) %*% chol2inv(qr.R(fit$qr))
rows <- basis_at(input("at"))
own <- k + 1:k
output(estimate = rows %*% fit$coefficients[own], se = sqrt(colSums(tcrossprod(influences[, own], rows)^2)))
