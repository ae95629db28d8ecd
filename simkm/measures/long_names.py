"""What each variable and dimension of a result is, in words."""

_SUBJECTS = {"quantile_": "quantile", "estimate_": "estimate", "": "survival curve"}
_ERRORS = {
    "truth": "true value of the {}",
    "mean": "mean of the {}",
    "bias": "bias of the {}",
    "variance": "variance of the {}",
    "mse": "mean squared error of the {}",
    "rmse": "root mean squared error of the {}",
    "mae": "mean absolute error of the {}",
    "mse_ratio": "mean squared error of the {}, over the reference's",
    "mae_ratio": "mean absolute error of the {}, over the reference's",
    "undefined": "replicates on which the {} is undefined",
    "ratio_undefined": "replicates left out of the ratios of the {}'s errors",
}
VARIABLES = {
    prefix + name: text.format(subject)
    for prefix, subject in _SUBJECTS.items()
    for name, text in _ERRORS.items()
} | {
    "band_lower": "lower pointwise quantile of the replicates' curves",
    "band_upper": "upper pointwise quantile of the replicates' curves",
    "pitman": "share of replicates closer to the truth than the reference",
    "both_defined": "share of replicates on which the curve and its reference are defined",
    "area": "integrated absolute error",
    "area_ratio": "integrated absolute error, over the reference's",
    "coverage": "coverage of the pointwise interval",
    "interval_length": "mean length of the pointwise interval",
    "interval_undefined": "replicates left out of the coverage of the pointwise interval",
    "empirical_se": "empirical standard error of the estimate",
    "model_se": "model-based standard error of the estimate",
    "estimate_coverage": "coverage of the estimate's interval",
    "estimate_interval_length": "mean length of the estimate's interval",
    "estimate_interval_undefined": "replicates left out of the coverage of the estimate's interval",
    "rejection_rate": "rejection rate",
    "test_undefined": "replicates without a p-value",
    "upper_quantile": "upper quantile of the estimate",
    "upper_quantile_lower": "lower Monte-Carlo limit of the upper quantile",
    "upper_quantile_upper": "upper Monte-Carlo limit of the upper quantile",
    "exceedance": "probability that the estimate exceeds the cutoff",
    "survival": "survival curve of one replicate",
    "survival_lower": "lower confidence limit of one replicate's curve",
    "survival_upper": "upper confidence limit of one replicate's curve",
    "estimate": "estimate of one replicate",
    "estimate_se": "standard error of one replicate",
    "estimate_lower": "lower confidence limit of one replicate",
    "estimate_upper": "upper confidence limit of one replicate",
    "pvalue": "p-value of one replicate",
    "error_code": "key of one replicate's failure in the attribute error_messages, or 0",
    "failures": "replicates on which the fit failed",
    "first_failure": "first replicate on which the fit failed",
    "warnings": "replicates on which the function warned",
    "first_warning": "first replicate on which the function warned",
    "replicate_count": "number of replicates",
    "censored_fraction": "mean share of censored subjects",
    "threshold": "mean threshold of the tail",
    "tail_mean": "mean of the exponential tail's mean",
    "break_time": "mean time at which the tail's test rejects",
    "critical_value_used": "mean critical value",
    "fallback_rate": "share of replicates in which no tail fits",
    "weight": "mean weight of the population",
    "screened_rate": "share of replicates in which the population is screened out",
    "selected": "share of replicates in which the covariate is selected",
    "statistic": "mean test statistic",
}
_DIMENSIONS = {
    "n": "sample size",
    "censored": "target share of censored subjects",
    "probability": "true probability of death by the time",
    "p": "probability of the quantile",
    "horizon": "upper end of the integral",
    "interval": "method of the interval",
    "tail": "upper tail probability",
    "replicate": "number of the replicate",
}


def long_name(name: str, is_coordinate: bool = False) -> str:
    words = name.replace("_", " ")
    if is_coordinate:
        return _DIMENSIONS.get(name, words)
    if name in VARIABLES:
        return VARIABLES[name]
    if name.endswith("_mcse"):
        return f"Monte-Carlo standard error of the {long_name(name.removesuffix('_mcse'))}"
    if name.endswith("_undefined"):
        return f"replicates left out of the {long_name(name.removesuffix('_undefined'))}"
    # What is left are estimators' diagnostics.
    return words if name.endswith("_rate") else f"mean {words}"
