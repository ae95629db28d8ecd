kind: log_logistic
shape: 2
scale: 1
