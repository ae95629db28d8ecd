# The sequential trial in the vignette on non-proportional hazards of the R package lrstat, by Lu.
description: Power of a log-rank test with two looks, when a treatment's effect is delayed (lrstat)
n: 468
replicates: 10000
generator:
  function: lrstat_sequential.py:trial
  arguments: {hazard_ratio: 0.58, delay: 6, first: 252, second: 315}
estimators:
  first_look:
    {kind: logrank, covariate: treated, alternative: less, columns: {time: first_time, event: first_event}}
  second_look:
    {kind: logrank, covariate: treated, alternative: less, columns: {time: second_time, event: second_event}}
measures:
  # The rejection rates are those of each look taken alone. The trial's own bounds are below.
  tests: {alpha: 0.025}
  stops_at_first: lrstat_sequential.py:stops_at_first
  stops_by_second: lrstat_sequential.py:stops_by_second
