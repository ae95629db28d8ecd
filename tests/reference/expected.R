# Writes the data sets of this folder, and expected.json: what R's survival makes of them.
# Run it here, with `Rscript expected.R`. It needs survival, KMsurv, MASS and jsonlite.
library(survival)
data(larynx, channing, bcdeter, aids, package = "KMsurv")

## Data. Each table is read back from its file, so that R and the tests see the same numbers.

followed <- subset(pbcseq, id <= 60)
tables <- list(
  veteran = with(veteran, data.frame(time, event = status, trt, celltype, karno, age)),
  lung = na.omit(with(lung, data.frame(time, event = status - 1, sex, age, ecog = ph.ecog))),
  gehan = with(MASS::gehan, data.frame(time, event = cens, control = +(treat == "control"), pair)),
  larynx = with(larynx, data.frame(time, event = delta, stage, age)),
  heart = with(heart, data.frame(entry = start, time = stop, event, age = round(age, 3), surgery,
                                 transplant)),
  channing = with(subset(channing, age > ageentry),
                  data.frame(entry = ageentry, time = age, event = death, gender)),
  bcdeter = with(bcdeter, data.frame(last_alive = lower, time = ifelse(is.na(upper), lower, upper),
                                     event = +!is.na(upper), treat)),
  aids = with(aids, data.frame(time = induct, event = 1, cutoff = 8 - infect, adult)),
  pbc_subjects = with(subset(followed, day == 0),
                      data.frame(id, time = futime, event = +(status == 2), age = round(age, 2))),
  pbc_visits = with(followed, data.frame(id, at = day, bili, platelet))
)
for (name in names(tables)) {
  file <- paste0(name, ".csv")
  write.csv(tables[[name]], file, row.names = FALSE, quote = FALSE, na = "")
  tables[[name]] <- read.csv(file)
}

model <- function(data, ...) {
  left <- "Surv(time, event)"
  if ("entry" %in% names(data)) left <- "Surv(entry, time, event)"
  if ("last_alive" %in% names(data)) {
    left <- "Surv(ifelse(last_alive > 0, last_alive, NA), ifelse(event, time, NA), type = 'interval2')"
  }
  as.formula(paste(left, "~", paste(c(...), collapse = " + ")), env = parent.frame())
}
within_strata <- function(name) if (!is.null(name)) sprintf("strata(%s)", name)
some_times <- function(data) {
  unique(quantile(data$time[data$event == 1], c(0.02, 0.2, 0.4, 0.6, 0.8, 0.95), type = 1))
}
each <- function(values, f) setNames(lapply(values, f), values)
methods <- c("log-log", "log", "plain")
limits <- function(curve, times) {
  read <- summary(curve, times = times, extend = TRUE)
  rbind(read$lower, read$upper)
}
# For survdiff and the exact likelihood, late entry is recast: each risk set becomes a stratum.
risk_sets <- function(data) {
  do.call(rbind, lapply(unique(data$time[data$event == 1]), function(t) {
    transform(subset(data, entry < t & time >= t), set = t, event = event * (time == t), time = 1, entry = NULL)
  }))
}
tight <- coxph.control(eps = 1e-11, toler.chol = 1e-13, iter.max = 100)

## Curves

curve_case <- function(name) {
  data <- tables[[name]]
  fit <- function(...) survfit(model(data, 1), data, ...)
  times <- some_times(data)
  p <- c(0.1, 0.25, 0.5, 0.75)
  km <- summary(fit(), times = times)
  fh <- summary(fit(stype = 2, ctype = 1), times = times)
  list(
    data = name, times = times, p = p,
    survival = km$surv, se = km$std.err, at_risk = sapply(times, function(t) {
      with(fit(), n.risk[time == t])
    }),
    hazard = km$cumhaz, hazard_se = km$std.chaz, fh_survival = fh$surv, fh_se = fh$std.err,
    limits = each(methods, function(m) limits(fit(conf.type = m), times)),
    limits_90 = limits(fit(conf.type = "log-log", conf.int = 0.9), times),
    fh_limits = each(methods, function(m) limits(fit(conf.type = m, stype = 2, ctype = 1), times)),
    quantiles = unname(quantile(fit(), p)$quantile),
    quantile_limits = each(methods, function(m) {
      with(quantile(fit(conf.type = m), p), unname(rbind(lower, upper)))
    }),
    means = t(sapply(c(times[4] + 0.25, max(data$time)), function(tau) {
      unname(c(tau, summary(fit(), rmean = tau)$table[c("rmean", "se(rmean)")]))
    })),
    given = times[2] + 0.01,
    conditional = with(summary(fit(start.time = times[2] + 0.01), times = times[-(1:2)]),
                       rbind(surv, std.err, deparse.level = 0))
  )
}

## Log-rank tests

logrank_case <- function(name, group, strata = NULL, rho = 0) {
  data <- tables[[name]]
  test <- survdiff(model(data, group, within_strata(strata)), data, rho = rho)
  total <- function(x) rowSums(as.matrix(x))
  list(data = name, group = group, strata = strata, rho = rho, statistic = test$chisq,
       observed = total(test$obs), expected = total(test$exp), covariance = test$var)
}

late_logrank_case <- function(name, group) {
  sets <- risk_sets(tables[[name]])
  list(data = name, group = group, statistic = survdiff(model(sets, group, "strata(set)"), sets)$chisq)
}

one_sample_case <- function(name, shape, scale, rho) {
  data <- tables[[name]]
  data$reference <- pweibull(data$time, shape, scale, lower.tail = FALSE)
  test <- survdiff(Surv(time, event) ~ offset(reference), data, rho = rho)
  list(data = name, shape = shape, scale = scale, rho = rho, statistic = test$chisq,
       observed = test$obs, expected = test$exp)
}

## Cox models

cox_case <- function(name, terms, ties, subject, strata = NULL, stratum = NULL) {
  data <- tables[[name]]
  by <- within_strata(strata)
  if (ties == "exact" && "entry" %in% names(data)) {
    data <- risk_sets(data)
    by <- c(by, "strata(set)")
  }
  fit <- coxph(model(data, terms, by), data, ties = ties, control = tight, x = TRUE)
  smaller <- coxph(model(data, 1, head(terms, -1), by), data, ties = ties, control = tight)
  start <- replace(0 * coef(fit), names(coef(smaller)), coef(smaller))
  from_smaller <- coxph(model(data, terms, by), data, ties = ties, init = start,
                        control = coxph.control(iter.max = 0))
  case <- list(
    data = name, terms = I(terms), ties = ties, strata = strata, stratum = stratum,
    coef = I(unname(coef(fit))), covariance = fit$var, loglik = fit$loglik[2],
    aic = 2 * (length(coef(fit)) - fit$loglik[2]),
    ratios = unname(t(exp(cbind(coef(fit), confint(fit, level = 0.9))))),
    overall = list(likelihood_ratio = 2 * diff(fit$loglik), wald = c(fit$wald.test),
                   score = c(fit$score)),
    last_term = list(likelihood_ratio = 2 * (fit$loglik[2] - tail(smaller$loglik, 1)),
                     score = c(from_smaller$score))
  )
  if (ties == "exact") return(case)
  times <- some_times(data)
  new <- as.data.frame(c(subject, if (!is.null(strata)) setNames(list(stratum), strata)))
  curve <- function(...) survfit(fit, newdata = new, ...)
  base <- suppressWarnings(basehaz(fit, centered = FALSE))
  if (!is.null(strata)) base <- base[sub(".*=", "", base$strata) == stratum, ]
  residuals <- cox.zph(fit, terms = FALSE)$y
  c(case, list(
    subject = subject, times = times,
    baseline = stepfun(base$time, c(0, base$hazard))(times),
    curves = lapply(list(breslow = 1, efron = 2), function(rule) {
      read <- summary(curve(ctype = rule), times = times, extend = TRUE)
      list(survival = read$surv, se = read$std.err,
           limits = limits(curve(ctype = rule, conf.type = "log-log"), times))
    }),
    zph = each(c("km", "rank", "identity", "log"), function(g) {
      unname(cox.zph(fit, transform = g)$table[, "chisq"])
    }),
    residual_quantiles = unname(apply(residuals, 2, quantile))
  ))
}

all_ties <- function(...) lapply(c("efron", "breslow", "exact"), function(t) cox_case(ties = t, ...))
cox <- c(
  all_ties("veteran", c("karno", "age", "celltype"),
           subject = list(karno = 70, age = 55, celltype = "large")),
  all_ties("veteran", c("trt", "karno"), subject = list(trt = 2, karno = 40),
           strata = "celltype", stratum = "smallcell"),
  all_ties("lung", c("age", "sex", "ecog", "age:sex"), subject = list(age = 60, sex = 2, ecog = 1)),
  all_ties("gehan", "control", subject = list(control = 0)),
  all_ties("larynx", c("age", "stage"), subject = list(age = 70, stage = 3)),
  all_ties("heart", c("age", "surgery", "transplant"),
           subject = list(age = 0.5, surgery = 0, transplant = 1)),
  all_ties("heart", c("age", "transplant"), subject = list(age = -3, transplant = 0),
           strata = "surgery", stratum = 0),
  all_ties("channing", "gender", subject = list(gender = 2))
)

selection_case <- function(name, terms, from_all, direction, penalty) {
  data <- tables[[name]]
  first <- coxph(model(data, if (from_all) terms else 1), data, control = tight)
  last <- step(first, list(lower = ~1, upper = reformulate(terms)), direction = direction,
               k = penalty, trace = 0)
  list(data = name, terms = terms, from_all = from_all, direction = direction, penalty = penalty,
       steps = I(as.character(last$anova$Step[-1])), loglik = tail(last$loglik, 1))
}

pbc_rows <- with(tables, {
  rows <- tmerge(pbc_subjects[c("id", "age")], pbc_subjects, id, death = event(time, event))
  tmerge(rows, pbc_visits, id, bili = tdc(at, bili), platelet = tdc(at, platelet))
})
pbc_rows <- subset(pbc_rows, !id %in% id[is.na(platelet)])
stepwise <- coxph(Surv(tstart, tstop, death) ~ age + bili + platelet, pbc_rows, control = tight)
interpolated <- coxph(Surv(time, event) ~ age + tt(id), tables$pbc_subjects, control = tight,
  tt = function(id, t, ...) mapply(function(who, when) {
    visits <- tables$pbc_visits[tables$pbc_visits$id == who, ]
    if (nrow(visits) == 1) visits$bili else approx(visits$at, visits$bili, when, rule = 2)$y
  }, id, t)
)
briefly <- function(fit) list(coef = unname(coef(fit)), covariance = fit$var, loglik = fit$loglik[2])

## Parametric models

aft_case <- function(name, terms, family, subject = NULL) {
  data <- tables[[name]]
  fit <- survreg(model(data, 1, terms), data, dist = sub("_", "", family),
                 control = survreg.control(rel.tolerance = 1e-13, maxiter = 100))
  p <- c(0.1, 0.5, 0.9)
  new <- if (is.null(subject)) data[1, ] else as.data.frame(subject)
  predicted <- predict(fit, new, type = "uquantile", p = p, se.fit = TRUE)
  list(data = name, terms = I(as.character(terms)), family = family, subject = subject,
       coef = I(unname(coef(fit))), scale = fit$scale, covariance = unname(fit$var),
       loglik = fit$loglik[2], aic = AIC(fit), likelihood_ratio = 2 * diff(fit$loglik),
       p = p, log_quantiles = c(predicted$fit), log_quantile_se = c(predicted$se.fit))
}
all_families <- function(...) {
  lapply(c("exponential", "weibull", "log_logistic", "log_normal"), function(f) aft_case(family = f, ...))
}

expected <- list(
  made_by = paste(R.version.string, "with survival", packageVersion("survival")),
  curves = lapply(c("veteran", "lung", "gehan", "larynx", "heart", "channing"), curve_case),
  logrank = unlist(recursive = FALSE, lapply(c(0, 1, 0.5), function(rho) list(
    logrank_case("veteran", "celltype", rho = rho),
    logrank_case("veteran", "trt", "celltype", rho),
    logrank_case("lung", "ecog", "sex", rho),
    logrank_case("gehan", "control", rho = rho),
    logrank_case("gehan", "control", "pair", rho),
    logrank_case("larynx", "stage", rho = rho)
  ))),
  late_logrank = list(late_logrank_case("heart", "transplant"), late_logrank_case("channing", "gender")),
  one_sample = list(one_sample_case("lung", 1.3, 500, 0), one_sample_case("larynx", 1, 10, 0)),
  cox = cox,
  selection = list(
    selection_case("veteran", c("trt", "celltype", "karno", "age"), FALSE, "forward", 2),
    selection_case("veteran", c("trt", "celltype", "karno", "age", "trt:karno"), TRUE, "backward", 4),
    selection_case("lung", c("sex", "age", "ecog", "sex:age", "age:ecog"), FALSE, "both", 1),
    selection_case("lung", c("sex", "age", "ecog", "sex:age", "age:ecog"), TRUE, "both", 2)
  ),
  time_varying = list(step = briefly(stepwise), linear = briefly(interpolated)),
  aft = c(
    all_families("veteran", c("karno", "age", "celltype"),
                 subject = list(karno = 70, age = 55, celltype = "large")),
    all_families("lung", c("age", "sex", "ecog"), subject = list(age = 60, sex = 2, ecog = 1)),
    all_families("lung", NULL),
    all_families("gehan", "control", subject = list(control = 0)),
    all_families("larynx", c("age", "stage"), subject = list(age = 70, stage = 3)),
    all_families("bcdeter", "treat", subject = list(treat = 2))
  )
)

# A line for each case keeps the file short, and its differences readable.
as_json <- function(x) jsonlite::toJSON(x, auto_unbox = TRUE, digits = I(12), null = "null", na = "null")
sections <- vapply(names(expected), function(name) {
  cases <- expected[[name]]
  listed <- is.list(cases) && is.null(names(cases))
  text <- if (listed) paste0("[\n", paste(sapply(cases, as_json), collapse = ",\n"), "\n]") else as_json(cases)
  sprintf('"%s": %s', name, text)
}, "")
writeLines(c("{", paste(sections, collapse = ",\n"), "}"), "expected.json")
