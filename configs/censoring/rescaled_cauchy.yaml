kind: rescaled_cauchy
location: 20
scale: 10
