# Reads x and y from standard input, and prints the processor seconds of one fit with the family named: scat or gaulss.
suppressMessages(library(mgcv))
data <- read.table(file("stdin"), col.names = c("x", "y"))
mean <- y ~ s(x, bs = "ps", k = 40)
fit <- function(rows) {
  if (commandArgs(TRUE)[1] == "scat") gam(mean, data = rows, family = scat(), method = "REML")
  else gam(list(mean, ~ s(x, bs = "ps", k = 20)), data = rows, family = gaulss())
}
invisible(fit(data[seq(1, nrow(data), length.out = 200), ]))
cat(sum(system.time(fit(data))[1:2]))
