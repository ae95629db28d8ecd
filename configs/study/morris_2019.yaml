# The example of Morris, White and Crowther (2019), "Using simulation studies to evaluate
# statistical methods", Statistics in Medicine 38, 2074-2102, section 7.
description: A log hazard ratio by the exponential, Weibull and Cox models (Morris, White and Crowther 2019)
n: 300
replicates: 1600
# H(t | x) = 0.1 t^shape exp(-0.5 x). The exponential model is wrong at shape 1.5.
lifetime: {kind: weibull, shape: [1, 1.5], rate: 0.1}
covariates:
  treated: {kind: binary, probability: 0.5, coefficient: -0.5}
censoring: {kind: type_1, time: 5}
estimators:
  exponential: {kind: aft, family: exponential, form: proportional_hazards}
  weibull: {kind: aft, family: weibull, form: proportional_hazards}
  cox: {kind: cox}
reference: weibull
