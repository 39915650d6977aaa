# Runs one workload's peer: Rscript peer.R SCRIPT FOLDER RUNS. Numbers come and go as files of float64, one a name.
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[2]
runs <- as.integer(arguments[3])

input <- function(name) {
  path <- file.path(folder, "input", name)
  readBin(path, "double", file.size(path) / 8)
}

output <- function(...) {
  values <- list(...)
  for (name in names(values)) writeBin(as.double(values[[name]]), file.path(folder, "output", name))
}

# Warms up, reports the CPU seconds of each run, and returns the result. `share` is the part of the workload that `work` does.
timed <- function(work, share = 1) {
  result <- work()
  seconds <- replicate(runs, sum(system.time(work())[c("user.self", "sys.self")]))
  output(seconds = seconds / share, share = share)
  result
}

# The knots of Splinery's k cubic P-splines.
pspline_knots <- function(x, k) min(x) + diff(range(x)) * (-3:k) / (k - 3)

source(arguments[1], encoding = "UTF-8")
