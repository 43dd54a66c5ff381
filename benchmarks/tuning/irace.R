# Arguments: the parameter table, the budget, the seed, then the instances. Costs come back on standard input.
suppressMessages(library(irace))
arguments <- commandArgs(trailingOnly = TRUE)
parameters <- readParameters(text = arguments[1], digits = 6)
answers <- file("stdin", "r")

tell <- function(what, instance, seed, configuration) {
  values <- vapply(configuration[parameters$names], format, "", digits = 15, scientific = FALSE)
  cat("\n", what, " ", instance, " ", format(seed, scientific = FALSE), " ", paste(values, collapse = " "), "\n", sep = "")
  flush(stdout())
}
runner <- function(experiment, scenario) {
  tell("@run", experiment$instance, experiment$seed, experiment$configuration)
  list(cost = as.numeric(readLines(answers, 1)))
}
scenario <- list(targetRunner = runner, instances = arguments[-(1:3)], maxExperiments = as.integer(arguments[2]),
                 seed = as.integer(arguments[3]), digits = 6, logFile = "")
tell("@best", "-", 0, irace(scenario, parameters)[1, ])
