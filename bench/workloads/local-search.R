x <- input("x")
y <- input("y")
bandwidths <- input("bandwidth")

fits <- timed(function() lapply(bandwidths, function(h) KernSmooth::locpoly(x, y, bandwidth = h)))

# Only for the check, and not timed.
position <- (x - min(x)) / diff(range(x)) * 400
below <- pmin(floor(position), 399)
share <- position - below
below <- as.integer(below) + 1L
output(
  curves = sapply(fits, function(fit) approx(fit$x, fit$y, input("at"))$y),
  deviance = sapply(fits, function(fit) sum((y - fit$y[below] - share * diff(fit$y)[below])^2))
)
