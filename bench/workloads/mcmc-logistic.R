source(file.path(dirname(arguments[1]), "..", "jags.R"), encoding = "UTF-8")

k <- input("k")
rows <- data.frame(a = input("a"), b = input("b"), y = input("y"))
model <- y ~ s(a, bs = "ps", k = k) + s(b, bs = "ps", k = k)
jags <- jags_model(model, binomial, rows, lapply(rows[c("a", "b")], pspline_knots, k))
time_chain(jags, 1000, data.frame(a = input("atA"), b = input("atB")))
