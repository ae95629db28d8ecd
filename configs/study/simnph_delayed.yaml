# The delayed-effect trial of the R package SimNPH, by Klinglmueller and others. Times are in months.
description: Power of three tests when a treatment's effect is delayed (SimNPH)
n: 150
replicates: 10000
# A median of 120 is a rate of 0.00577623, and one of 12 a rate of 0.0577623.
censoring: {kind: event_driven, events: 225, accrual: 6, dropout: {kind: exponential, rate: 0.00577623}}
populations:
  control: {lifetime: {kind: exponential, rate: 0.0577623}}
  treated: {lifetime: {kind: piecewise_exponential, rates: [0.0577623, 0.0404336]}}  # ratio 0.7
scenarios:
  delay_0: {populations: {treated: {lifetime: {breaks: [], rates: [0.0404336]}}}}
  delay_2: {populations: {treated: {lifetime: {breaks: [2]}}}}
  delay_4: {populations: {treated: {lifetime: {breaks: [4]}}}}
  delay_6: {populations: {treated: {lifetime: {breaks: [6]}}}}
  delay_8: {populations: {treated: {lifetime: {breaks: [8]}}}}
  delay_10: {populations: {treated: {lifetime: {breaks: [10]}}}}
estimators:
  logrank: {kind: logrank, alternative: less}
  modest: {kind: logrank, weights: modest, t_star: 24, alternative: less}
  max_combo: {kind: max_combo, alternative: less}
measures: {tests: {alpha: 0.025}}
