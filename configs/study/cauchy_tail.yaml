description: KM, SFKM and SAKM on rescaled Cauchy lifetimes (Grama et al., Figures 4 and 5)
n: 200
replicates: 2000
times: {start: 0, stop: 100, step: 1}
scenarios:
  case_1:
    lifetime: {kind: rescaled_cauchy, location: 40, scale: 5}
    censoring: {kind: rescaled_cauchy, location: 20, scale: 10}
  case_2:
    lifetime: {kind: rescaled_cauchy, location: 30, scale: 20}
    censoring: {kind: rescaled_cauchy, location: 40, scale: 2}
estimators:
  km: {kind: kaplan_meier}
  # The paper gives no threshold. Ours leaves a tenth of the observed times beyond it.
  sfkm: {kind: fixed_tail, observed_quantile: 0.9}
  sakm: {kind: adaptive_tail, critical_value: 6}
