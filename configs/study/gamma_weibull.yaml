description: KM against weighted KM on gamma and Weibull populations of mean 1 (Plante, Table 2)
n: [10, 25, 100, 1000]
replicates: 10000
censoring: {kind: largest_of, draws: 3}
times: {start: 0.1, stop: 1, step: 0.1}
# A Weibull of mean 1 has the scale 1 / Gamma(1 + 1 / shape); the paper misprints it.
scenarios:
  scenario_1:
    populations:
      population_1: {lifetime: {kind: gamma, shape: 0.9, rate: 0.9}}
      population_2: {lifetime: {kind: gamma, shape: 1.1, rate: 1.1}}
      population_3: {lifetime: {kind: weibull, shape: 2, mean: 1}}
      population_4: {lifetime: {kind: weibull, shape: 1.1, mean: 1}}
  scenario_2:
    populations:
      population_1: {lifetime: {kind: gamma, shape: 0.5, rate: 0.5}}
      population_2: {lifetime: {kind: gamma, shape: 2, rate: 2}}
      population_3: {lifetime: {kind: weibull, shape: 2, mean: 1}}
      population_4: {lifetime: {kind: weibull, shape: 5, mean: 1}}
estimators:
  km: {kind: kaplan_meier}
  weighted: {kind: weighted_km, upper: 1.25}
measures:
  area: {horizons: [1]}
  bands: false
