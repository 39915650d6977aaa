suppressPackageStartupMessages(library(Matrix))

y <- input("y")
id <- input("id") + 1
k <- input("k")
lambda <- input("lambda")
part <- input("part")
subjects <- max(id)

# R has no function for this model. So the subjects are eliminated by hand, and the dual goes to a QP solver.
X <- splines::splineDesign((-1:k) / (k - 1), input("x"), ord = 2, sparse = TRUE)
Z <- sparseMatrix(seq_along(id), id, x = 1)
sums <- as.matrix(crossprod(Z, cbind(X, y)))
shrink <- 1 / (tabulate(id) + lambda[2])
D <- diff(diag(k), differences = 2)
box <- cbind(diag(k - 2), -diag(k - 2))

curve <- function(times) {
  weighted <- X * times[id]
  taken <- crossprod(sums * sqrt(times * shrink))
  inverse <- chol2inv(chol(as.matrix(crossprod(weighted, X)) - taken[1:k, 1:k]))
  free <- inverse %*% (as.vector(crossprod(weighted, y)) - taken[1:k, k + 1])
  dual <- quadprog::solve.QP(D %*% inverse %*% t(D), D %*% free, box, rep(-lambda[1], 2 * (k - 2)))$solution
  as.vector(free - inverse %*% crossprod(D, dual))
}

curves <- timed(share = part / input("replicates"), function() {
  set.seed(1)
  replicate(part, curve(tabulate(sample.int(subjects, replace = TRUE), subjects)))
})

output(estimate = curve(rep(1, subjects)), se = apply(curves, 1, sd))
