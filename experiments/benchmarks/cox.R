# Times survival's bare coxph.fit on the samples that cox.py wrote.
# Arguments: the file, and its numbers of samples, subjects and covariates; then the repeats.
# Prints the best CPU seconds for one sample, and then every coefficient.
suppressMessages(library(survival))
given <- commandArgs(trailingOnly = TRUE)
size <- as.integer(given[2:4])
values <- array(readBin(given[1], "double", size[1] * size[2] * (size[3] + 2)),
                c(size[3] + 2, size[2], size[1]))
samples <- lapply(seq_len(size[1]), function(i) {
  list(y = Surv(values[1, , i], values[2, , i]), x = t(values[-(1:2), , i]))
})
control <- coxph.control()
fit <- function(sample) {
  coxph.fit(sample$x, sample$y, strata = NULL, offset = NULL, init = NULL, control = control,
            weights = NULL, method = "efron", rownames = NULL, resid = FALSE)$coefficients
}
seconds <- replicate(as.integer(given[5]), sum(system.time(lapply(samples, fit))[1:2]))
cat(sprintf("%.17g", c(min(seconds) / size[1], unlist(lapply(samples, fit)))), sep = "\n")
