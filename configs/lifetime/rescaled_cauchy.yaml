kind: rescaled_cauchy
location: 40
scale: 5
