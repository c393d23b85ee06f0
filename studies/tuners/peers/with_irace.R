# Rscript with_irace.R RUNS SEED INSTANCES, in a folder with parameters.txt and defaults.txt.
# Prints a "run" line for each run and reads its score from standard input; ends with a "pick" line.
suppressMessages(library(irace))
data.table::setDTthreads(1L)
arguments <- as.integer(commandArgs(trailingOnly = TRUE))
scores <- file("stdin", "r")
parameters <- readParameters("parameters.txt")

say <- function(...) {
  cat(paste(c(...), collapse = "\t"), "\n", sep = "")
  flush(stdout())
}
words <- function(configuration) vapply(configuration[parameters$names], as.character, "")

ask <- function(experiment, scenario) {
  say("run", experiment$instance, experiment$seed, words(experiment$configuration))
  list(cost = as.numeric(readLines(scores, 1L)))
}

# The t-test is what irace's guide advises where the mean is to be optimised.
race <- function(...) irace(scenario = list(
  parameters = parameters, configurationsFile = "defaults.txt", instances = seq_len(arguments[3L]),
  targetRunner = ask, maxExperiments = arguments[1L], seed = arguments[2L], testType = "t-test",
  logFile = "", quiet = TRUE, ...))

unless_refused <- function(elites) tryCatch(elites, error = function(error) {
  if (grepl("Insufficient budget", conditionMessage(error))) NULL else stop(error)
})

started <- proc.time()
elites <- unless_refused(race())
settings <- ""
# irace refuses, before any run, an allowance too small for its plan. Shrink the plan no more than it takes.
size <- floor(2 + log2(parameters$nbVariable))
while (is.null(elites) && size > 1) {
  size <- size - 1
  settings <- paste0("nbIterations=minNbSurvival=", size)
  elites <- unless_refused(race(nbIterations = size, minNbSurvival = size))
}
seconds <- sum((proc.time() - started)[1:2])
say("pick", format(packageVersion("irace")), settings, seconds, words(elites[1L, ]))
