# Arguments: the budget, the seed, the test, whether the target is deterministic, then the instances. See pipe.py.
suppressMessages(library(irace))
arguments <- commandArgs(trailingOnly = TRUE)
parameters <- readParameters("parameters.txt", digits = 12)
answers <- file("stdin", "r")

tell <- function(what, instance, seed, configuration) {
  values <- vapply(unclass(configuration)[parameters$names], as.character, "")
  cat("\n", what, " ", instance, " ", format(seed, scientific = FALSE), " ",
      paste0(parameters$names, "=", values, collapse = " "), "\n", sep = "")
  flush(stdout())
}
runner <- function(experiment, scenario) {
  tell("@run", experiment$instance, experiment$seed, experiment$configuration)
  list(cost = as.numeric(readLines(answers, 1)))
}
scenario <- list(targetRunner = runner, maxExperiments = as.integer(arguments[1]), seed = as.integer(arguments[2]),
                 testType = arguments[3], deterministic = as.logical(arguments[4]), instances = arguments[-(1:4)],
                 digits = 12, logFile = "")
if (file.exists("forbidden.txt")) scenario$forbiddenFile <- "forbidden.txt"
if (file.exists("configurations.txt")) scenario$configurationsFile <- "configurations.txt"
tell("@best", "-", 0, irace(scenario, parameters)[1, ])
