kind: weibull
shape: 1.5
scale: 2
