# What the files beside this one hold. They stay as they are: every later release must open them.
# `updated` was first run without crude, and `split` has the first of two parts. `built_in` is of
# the study of format 2.
# Each function has a version, since the digest of its code differs between Pythons.
n: 30
replicates: 40
generator: {function: "functions_of_3:generate", version: 1}
truth: {arm: -0.5}
times: [0.5, 1]
estimators:
  km: {kind: kaplan_meier}
  cox: {kind: cox, covariates: [arm]}
  rates: {function: "functions_of_3:rates", version: 1}
  crude: {function: "functions_of_3:crude", version: 1}
measures: {median_bias: true}
jobs: 1
