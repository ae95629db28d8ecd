sfkm: {kind: fixed_tail, observed_quantile: 0.5}
