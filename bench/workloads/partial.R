y <- input("y")
subject <- input("id") + 1
part <- input("part")
effects <- 1:8
design <- cbind(sapply(paste0("x", effects), input), splines::bs(input("t"), df = 20, intercept = TRUE))

invisible(timed(share = part / input("replicates"), function() {
  replicate(part, {
    counts <- tabulate(sample.int(max(subject), replace = TRUE), max(subject))
    lm.wfit(design, y, counts[subject])$coefficients
  })
}))

fit <- lm.fit(design, y)
influences <- rowsum(design * fit$residuals, subject) %*% chol2inv(qr.R(fit$qr))
output(estimate = unname(fit$coefficients[effects]), se = sqrt(colSums(influences[, effects]^2)))
