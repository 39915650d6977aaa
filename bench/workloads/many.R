x <- input("x")
k <- input("k")
ys <- matrix(input("ys"), nrow = length(x))

# k - 2 knots give k basis functions.
fits <- timed(share = ncol(ys) / input("series"), function() {
  lapply(seq_len(ncol(ys)), function(series) {
    seen <- !is.na(ys[, series])
    smooth.spline(x[seen], ys[seen, series], nknots = k - 2, keep.data = FALSE)
  })
})

at <- input("at")
output(curves = vapply(fits, function(fit) predict(fit, at)$y, at))
