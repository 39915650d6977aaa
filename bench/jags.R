# What the peers of the samplers share. JAGS gets jagam's model, with the priors that Splinery was given.
suppressPackageStartupMessages({
  library(mgcv)
  library(rjags)
})
load.module("glm", quiet = TRUE)

# A smooth of jagam has two λ: one for its penalty, and one for the straight line. That one is held near 0, and the
# intercept's prior is made as flat. `units` turns jagam's λ, which is for a rescaled penalty, into Splinery's λ / scale.
jags_model <- function(formula, family, rows, knots) {
  file <- tempfile()
  setup <- jagam(formula, family, rows, file = file, knots = knots, diagonalize = TRUE)
  units <- sapply(setup$pregam$smooth, function(term) 1 / term$S.scale[1])
  text <- paste(readLines(file, warn = FALSE), collapse = "\n")
  rewrite <- function(pattern, replacement) {
    stopifnot(grepl(pattern, text))
    text <<- sub(pattern, replacement, text)
  }
  rewrite("b\\[i\\] ~ dnorm\\(0,[0-9.e+-]+\\)", "b[i] ~ dnorm(0, 1e-6)")
  rewrite("## smoothing parameter priors.*", "for (j in 1:length(units)) {
    lambda[2 * j - 1] ~ dgamma(prior[1], prior[2] * units[j])
    lambda[2 * j] <- 1e-6
    rho[j] <- log(lambda[2 * j - 1] * units[j])
  }}")
  setup$jags.ini$lambda[c(FALSE, TRUE)] <- NA
  start <- c(setup$jags.ini, .RNG.name = "base::Mersenne-Twister", .RNG.seed = 1)
  data <- c(setup$jags.data, list(units = units, prior = input("prior")))
  model <- jags.model(textConnection(text), data, start, n.adapt = 0, quiet = TRUE)
  adapt(model, 100, end.adaptation = TRUE, progress.bar = "none")
  list(model = model, pregam = setup$pregam)
}

# Times runs of one chain, each going on from the last. Compiling the model and warming it up are left out.
time_chain <- function(jags, steps, at, scale = character()) {
  draws <- NULL
  timed(function() {
    more <- coda.samples(jags$model, c("b", "rho", scale), steps, progress.bar = "none")
    draws <<- rbind(draws, as.matrix(more))
  })
  named <- function(name) draws[, startsWith(colnames(draws), name), drop = FALSE]
  log_lambda <- named("rho")
  if (length(scale)) log_lambda <- log_lambda + log(named(scale))[, 1]
  basis <- do.call(cbind, c(1, lapply(jags$pregam$smooth, PredictMat, at)))
  curves <- named("b") %*% t(basis)
  output(
    effective = min(effectiveSize(log_lambda)) * steps / nrow(draws),
    logLambda = colMeans(log_lambda), logLambdaSd = apply(log_lambda, 2, sd),
    estimate = colMeans(curves), se = apply(curves, 2, sd)
  )
}
