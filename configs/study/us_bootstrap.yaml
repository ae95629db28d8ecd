description: Length and coverage of 90% intervals for US white males (Plante, Figure 3)
extends: us_life_table
n: 100
replicates: 10000
times: {start: 1, stop: 75, step: 1}
upper: 80
measures:
  # The paper does not give its number of resamples.
  intervals: {methods: [linear, bootstrap], level: 0.9, resamples: 1000}
  area: false
  quantiles: false
