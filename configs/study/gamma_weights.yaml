description: KM against weighted KM on four gamma populations (Plante, Table 1)
n: [10, 25, 100, 1000]
replicates: 20000
censoring: {kind: uniform, high: 3}
times: {start: 0.1, stop: 1, step: 0.1}
# The paper calls 0.5 a scale, but its means and censoring rates make it a rate.
scenarios:
  scenario_1:
    populations:
      population_1: {lifetime: {kind: gamma, shape: 0.5, rate: 0.5}}
      population_2: {lifetime: {kind: gamma, shape: 0.7, rate: 0.5}}
      population_3: {lifetime: {kind: gamma, shape: 0.9, rate: 0.5}}
      population_4: {lifetime: {kind: gamma, shape: 0.3, rate: 0.5}}
  scenario_2:
    populations:
      population_1: {lifetime: {kind: gamma, shape: 0.75, rate: 0.5}}
      population_2: {lifetime: {kind: gamma, shape: 0.5, rate: 0.5}}
      population_3: {lifetime: {kind: gamma, shape: 1, rate: 0.5}}
      population_4: {lifetime: {kind: gamma, shape: 1.25, rate: 0.5}}
estimators:
  km: {kind: kaplan_meier}
  weighted: {kind: weighted_km, upper: 1.5}
measures:
  area: {horizons: [1]}
  bands: false
