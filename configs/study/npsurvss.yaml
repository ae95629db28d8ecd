# The trial in the vignette of the R package npsurvSS, by Yung and Liu. Times are in months.
description: Power of two tests when a treatment raises the median from 12 to 15 months (npsurvSS)
n: 610
replicates: 10000
# The rates are those of the medians 120, 12 and 15.
censoring: {kind: staggered_entry, accrual: 6, follow_up: 12, dropout: {kind: exponential, rate: 0.00577623}}
populations:
  control: {lifetime: {kind: exponential, rate: 0.0577623}}
  treated: {lifetime: {kind: exponential, rate: 0.0462098}}
estimators:
  logrank: {kind: logrank, alternative: less}
  gehan: {kind: logrank, weights: gehan, alternative: less}
measures: {tests: {alpha: 0.025}}
