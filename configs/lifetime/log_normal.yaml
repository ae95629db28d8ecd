kind: log_normal
median: 1
sigma: 1
