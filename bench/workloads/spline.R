x <- input("x")
y <- input("y")

# With this many knots the best λ lies past the default end of the search.
fit <- timed(function() smooth.spline(x, y, all.knots = TRUE, control.spar = list(high = 2.5)))

output(curve = predict(fit, input("at"))$y, edf = fit$df)
