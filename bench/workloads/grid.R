# Xiao, Li and Ruppert (2013): one eigendecomposition an axis, after which each pair of λ only shrinks k² numbers.
library(Matrix)
side <- input("side")
k <- input("k")
lambda <- input("lambda")
z <- matrix(input("z"), side, side)

scores <- timed(function() {
  n <- length(z)
  x <- seq_len(side) - 1
  basis <- splines::splineDesign(pspline_knots(x, k), x, outer.ok = TRUE, sparse = TRUE)
  whiten <- backsolve(chol(as.matrix(crossprod(basis))), diag(k))
  modes <- svd(diff(diag(k), differences = 2) %*% whiten, nv = k)
  u <- whiten %*% modes$v
  response <- crossprod(u, as.matrix(crossprod(basis, z) %*% basis)) %*% u
  squares <- response^2
  least <- sum(z^2) - sum(squares)

  kept <- 1 / (1 + outer(c(modes$d^2, 0, 0), lambda))
  pairs <- expand.grid(y = seq_along(lambda), x = seq_along(lambda))
  deviance <- least + mapply(function(i, j) sum((1 - tcrossprod(kept[, i], kept[, j]))^2 * squares), pairs$x, pairs$y)
  edf <- colSums(kept)[pairs$x] * colSums(kept)[pairs$y]
  gcv <- n * deviance / (n - edf)^2
  best <- pairs[which.min(gcv), ]
  first <- drop(basis[1, ] %*% u)
  list(edf = edf, gcv = gcv, corner = sum(tcrossprod(first * kept[, best$x], first * kept[, best$y]) * response))
})

do.call(output, scores)
