suppressPackageStartupMessages(library(kernlab))

x <- matrix(input("x"), ncol = 4)
y <- factor(input("y"))

fit <- timed(function() ksvm(x, y, kpar = list(sigma = 0.2), C = 1, scaled = FALSE, fit = FALSE))

output(error = mean(predict(fit, matrix(input("new_x"), ncol = 4)) != input("new_y")))
