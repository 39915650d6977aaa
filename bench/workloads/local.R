x <- input("x")
y <- input("y")
bandwidth <- input("bandwidth")

fit <- timed(function() KernSmooth::locpoly(x, y, bandwidth = bandwidth))

output(curve = fit$y)
