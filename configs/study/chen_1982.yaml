# Chen, Y. Y., Hollander, M. and Langberg, N. A. (1982). Small-sample results for the Kaplan-Meier
# estimator. Journal of the American Statistical Association 77, 141-144.
# With a censoring hazard proportional to that of death, KM's moments are known exactly.
# The grid of sizes, rates and times is ours.
description: KM's bias and variance in small samples, known exactly (Chen, Hollander and Langberg)
n: [10, 20, 30]
replicates: 100000
lifetime: {kind: exponential, rate: 1}
censoring: {kind: exponential, rate: [0.5, 1, 2]}
times: [0.5, 1, 1.5, 2]
estimators:
  km: {kind: kaplan_meier, tail: zero}  # 0 after the last time, as in the paper
measures: {bands: false}
