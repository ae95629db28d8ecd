# Prints the numbers that test_trials.py expects. Run it from this folder.
library(survival)
library(mvtnorm)
options(digits = 10)
set.seed(1)
d <- read.csv("../reference/veteran.csv")

# For each time of death in each stratum: the second arm's excess, its variance, and pooled KM.
deaths <- function(d) {
  km <- survfit(Surv(time, event) ~ 1, d)
  t <- km$time[km$n.event > 0]
  r <- km$n.risk[km$n.event > 0]
  e <- km$n.event[km$n.event > 0]
  share <- sapply(t, function(x) sum(d$time >= x & d$trt == 2)) / r
  own <- sapply(t, function(x) sum(d$time == x & d$event & d$trt == 2))
  at <- stepfun(km$time, c(1, km$surv))
  data.frame(u = own - e * share, v = e * share * (1 - share) * (r - e) / pmax(r - 1, 1),
             s = at(t - 0.5), star = at(100))
}
for (x in list(deaths(d), do.call(rbind, lapply(split(d, d$celltype), deaths)))) {
  w <- 1 / pmax(x$s, x$star)
  cat("modest", sum(w * x$u) / sqrt(sum(w^2 * x$v)), "\n")
  for (w in with(x, list(cbind(1, 1 - s, s), cbind(1, 1 - s, s, s * (1 - s))))) {
    V <- crossprod(w, w * x$v)
    z <- colSums(w * x$u) / sqrt(diag(V))
    outside <- function(low, high) 1 - pmvnorm(rep(low, ncol(w)), rep(high, ncol(w)),
      corr = cov2cor(V), algorithm = GenzBretz(1e8, 1e-6))[1]
    cat("z", z, "p", outside(-max(abs(z)), max(abs(z))), outside(-Inf, max(z)),
        outside(min(z), Inf), "\n")
  }
}
print(summary(survfit(Surv(time, event) ~ trt, d), rmean = 365)$table[, c("rmean", "se(rmean)")])
