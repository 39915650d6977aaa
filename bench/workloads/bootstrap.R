x <- input("x")
y <- input("y")
k <- input("k")
at <- input("at")
part <- input("part")

# k - 2 knots give k basis functions. The quantiles are left out of the time.
curves <- timed(share = part / input("replicates"), function() {
  set.seed(1)
  replicate(part, {
    rows <- sample.int(length(x), replace = TRUE)
    predict(smooth.spline(x[rows], y[rows], nknots = k - 2, keep.data = FALSE), at)$y
  })
})

limits <- apply(curves, 1, quantile, c(0.025, 0.975))
output(lower = limits[1, ], upper = limits[2, ], se = apply(curves, 1, sd))
