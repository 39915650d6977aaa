# Demmler and Reinsch (1975): one eigendecomposition, after which each λ only shrinks k numbers.
x <- input("x")
y <- input("y")
k <- input("k")
lambda <- input("lambda")

scores <- timed(function() {
  n <- length(y)
  free <- 2
  basis <- splines::splineDesign(pspline_knots(x, k), x, outer.ok = TRUE)
  whiten <- backsolve(chol(crossprod(basis)), diag(k))
  modes <- svd(diff(diag(k), differences = free) %*% whiten, nv = k)
  z <- drop(crossprod(whiten %*% modes$v, crossprod(basis, y)))
  least <- sum(y^2) - sum(z^2)
  squares <- z[seq_len(k - free)]^2

  stiffness <- outer(modes$d^2, lambda)
  removed <- stiffness / (1 + stiffness)
  edf <- k - colSums(removed)
  deviance <- least + drop(squares %*% removed^2)
  penalized <- least + drop(squares %*% removed)
  list(
    edf = edf,
    deviance = deviance,
    gcv = n * deviance / (n - edf)^2,
    reml = ((n - free) * log(penalized) - colSums(log(removed))) / 2,
    aic = n * (1 + log(2 * pi * deviance / n)) + 2 * (edf + 1)
  )
})

scores$reml <- scores$reml - scores$reml[1]
do.call(output, scores)
