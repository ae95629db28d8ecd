description: Weighted KM for US white males, by U (Plante, Tables 3 and 4, Figures 1 and 2)
n: [10, 25, 100, 1000]
replicates: 20000
populations:
  white_male: {lifetime: {kind: life_table, column: white_male}}
  white_female: {lifetime: {kind: life_table, column: white_female}}
  other_male: {lifetime: {kind: life_table, column: other_male}}
  other_female: {lifetime: {kind: life_table, column: other_female}}
censoring: {kind: largest_of, draws: 4}
times: {start: 5, stop: 95, step: 10}
estimators:
  km: {kind: kaplan_meier}
  weighted: {kind: weighted_km, upper: [60, 70, 80, 90, 100]}
measures:
  area: {horizons: [55, 65, 75, 85, 95]}
  # KM can equal 0.1 exactly, and we take inf{t: F(t) > 0.1}. docs/papers.md has the paper's rule.
  quantiles: {p: [0.1], strict: true}
  bands: false
