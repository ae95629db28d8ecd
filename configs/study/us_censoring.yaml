description: Weighted KM for US white males, by the censoring rate (Plante, Table 5)
extends: us_life_table
censoring: {draws: [2, 3, 4, 5]}
times: {stop: 75}
upper: 80
measures:
  area: {horizons: [75]}
  quantiles: false
