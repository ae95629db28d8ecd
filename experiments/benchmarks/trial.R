# Prints the least CPU time, in seconds, of one call of survdiff on the trial in a CSV file.
library(survival)
trial <- read.csv(commandArgs(trailingOnly = TRUE)[1])
calls <- 200
batch <- function() {
  used <- system.time(for (i in seq_len(calls)) survdiff(Surv(time, event) ~ arm, trial))
  used[["user.self"]] + used[["sys.self"]]
}
cat(min(replicate(7, batch())) / calls)
