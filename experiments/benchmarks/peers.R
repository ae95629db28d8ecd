# Times survival's survfit on the samples that peers.py wrote.
# Arguments: the file, and its numbers of samples and subjects.
# Prints the best CPU seconds for all the samples, and then every survival probability.
if (!suppressMessages(require(survival))) quit(status = 3)
given <- commandArgs(trailingOnly = TRUE)
rows <- as.integer(given[2])
n <- as.integer(given[3])
values <- readBin(given[1], "double", file.size(given[1]) / 8)
time <- matrix(values[seq_len(n * rows)], n)
event <- matrix(values[n * rows + seq_len(n * rows)], n)
grid <- values[-seq_len(2 * n * rows)]
fit <- function(i) {
  # No standard errors, which ours leaves until asked; and no merging of nearly equal times.
  km <- survfit(Surv(time[, i], event[, i]) ~ 1, se.fit = FALSE, timefix = FALSE)
  c(1, km$surv)[findInterval(grid, km$time) + 1]
}
seconds <- Inf
for (attempt in 1:3) {
  seconds <- min(seconds, sum(system.time(curves <- sapply(seq_len(rows), fit))[1:2]))
}
cat(sprintf("%.17g", c(seconds, curves)), sep = "\n")
