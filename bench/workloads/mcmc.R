source(file.path(dirname(arguments[1]), "..", "jags.R"), encoding = "UTF-8")

k <- input("k")
rows <- data.frame(x = input("x"), y = input("y"))
jags <- jags_model(y ~ s(x, bs = "ps", k = k), gaussian, rows, list(x = pspline_knots(rows$x, k)))
time_chain(jags, 500, data.frame(x = input("at")), "scale")
