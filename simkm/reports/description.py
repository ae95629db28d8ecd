"""A study in words: how its data were drawn, what was estimated, and by which methods."""

import copy
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from simkm.estimators.base import Estimator
from simkm.lifetimes import Censoring
from simkm.lifetimes.designs.covariates import Covariate
from simkm.measures.base import Measure
from simkm.reports.page import Html, cells, joined, tag
from simkm.reports.phrases import Family, Glossary, phrase
from simkm.reports.stored import Stored
from simkm.reports.wording import listed, percent, some_of

# A key of the design: the sentence for its value, and the family of the kinds within it.
_DATA: dict[str, tuple[str, Family]] = {
    "n": ("The sample size n is {}.", None),
    "generator": ("Each sample comes from {}.", None),
    "lifetime": ("Lifetimes: {}.", Censoring),
    "populations": ("Population {}: {}.", Censoring),
    "covariates": ("Covariate {}: {}.", Covariate),
    "effect": ("Effect of the covariates: {}.", None),
    "entry": ("Entry is late, at times that follow {}.", Censoring),
    "censoring": ("Censoring: {}.", Censoring),
    "censored": ("The censoring is scaled so that the expected share censored is {}.", None),
    "round_to": ("Times are rounded up to multiples of {}.", None),
}
_NAMED_PARTS = ("estimators", "measures", "scenarios", "populations", "covariates")


def data_in_words(stored: Stored) -> Iterator[Html]:
    config, glossary = _config(stored), Glossary()
    yield tag("p", " ".join(_extent(stored, config)))
    scenarios = _scenarios(stored, config)
    designs = [config | own for own in scenarios.values()] or [config]
    first, *others = map(_unsaid, designs)
    common = {key: x for key, x in first.items() if all(own.get(key) == x for own in others)}
    items: list[str] = [*_data_items(glossary, config | common)]
    if any(design.get("populations") for design in designs):
        items.append("The first population is the target. Each has n subjects, unless it gives n.")
    yield _bullets(items)
    for name, own in scenarios.items():
        unsaid = {key: x for key, x in _unsaid(config | own).items() if key not in common}
        changes: list[str] = [*_data_items(glossary, own | unsaid, config)]
        changes += [f"Its {key}: {phrase(x)}." for key, x in own.items() if key not in _DATA]
        yield tag("h3", "Scenario ", tag("i", name))
        yield _bullets(changes or ["As above."])


def estimands_in_words(stored: Stored) -> Iterator[Html]:
    items = [*_curves(stored), *_parameters(stored)]
    if tests := _having(stored, "rejection_rate"):
        items.append(f"The probability that a test rejects, for {listed(tests)}.")
    if truth := stored.config.get("truth"):
        items.append(f"The study gives its own true values: {phrase(truth)}.")
    yield _bullets(items or ["The result holds no estimates."])


def methods_in_words(stored: Stored) -> Iterator[Html]:
    config, glossary = _config(stored), Glossary()
    common = config.get("estimators") or {"km": "kaplan_meier"}
    sources = [common, *(x.get("estimators") or {} for x in _scenarios(stored, config).values())]
    items = []
    for label in np.ravel(stored.data.get("estimator", [])).tolist():
        spec = next((x[label] for x in sources if isinstance(x, dict) and x.get(label)), None)
        spec = {"kind": spec} if isinstance(spec, str) and ":" not in spec else spec
        words = f": {phrase(spec, Estimator)}." if spec else ", of a later job of the sweep."
        words += f" Scale: {stored.scales[label]}." if label in stored.scales else ""
        items.append(joined([tag("b", label), glossary.explained(words, spec, Estimator)]))
    yield _bullets(items)
    measures = (config.get("measures") or {}).items()
    if chosen := [{"kind": kind} | x for kind, x in measures if isinstance(x, dict)]:
        yield tag("p", "Beside the usual measures of performance, the study asked for these.")
        yield _bullets(glossary.explained(f"{phrase(x, Measure)}.", x, Measure) for x in chosen)


def _bullets(items: Iterable[str]) -> Html:
    return tag("ul", cells("li", items))


def _config(stored: Stored) -> dict[str, Any]:
    """A sweep stores its first job's config. This one has all the values of each swept setting."""
    config = copy.deepcopy(stored.config)
    for key, values in stored.swept.items():
        *path, last = key.split(".")
        inner: Any = config
        for name in path:
            inner = inner.get(name) if isinstance(inner, dict) else None
        # A key that the study itself lacks stands for that setting of its estimators.
        is_short = not path and last not in config
        for own in (config.get("estimators") or {}).values() if is_short else [inner]:
            if isinstance(own, dict) and last in own and key not in _NAMED_PARTS:
                own[last] = values
    return config


def _scenarios(stored: Stored, config: dict[str, Any]) -> dict[str, dict[str, Any]]:
    held = stored.data["scenario"].values.tolist() if "scenario" in stored.data.dims else []
    return {k: x for k, x in (config.get("scenarios") or {}).items() if k in held and x is not None}


def _extent(stored: Stored, config: dict[str, Any]) -> Iterator[str]:
    data, designs = stored.data, int(stored.replicates.notnull().sum())
    each = f"{designs:,} designs, each with" if designs > 1 else "one design, with"
    yield f"The result holds {each} {stored.extent()} replicates."
    if factors := [x for x in stored.factors if data.sizes[x] > 1]:
        levels = (f"{x} ({some_of(data[x].values.tolist(), 'and')})" for x in factors)
        yield f"The designs differ in {listed(levels)}."
    if swept := stored.swept:
        yield f"They come from a sweep over {listed(swept)}. Other settings are its first job's."
    if target := config.get("target_mcse"):
        yield f"Replicates were added to reach a Monte-Carlo standard error of {phrase(target)}."
    if "seed" in config:
        yield f"The seed is {phrase(config['seed'])}."
    if stored.has_values("censored_fraction"):
        shares = data["censored_fraction"]
        ends = dict.fromkeys(percent(float(x)) for x in (shares.min(), shares.max()))
        yield f"On average {' to '.join(ends)} of a sample's subjects were censored."


def _data_items(
    glossary: Glossary, config: dict[str, Any], base: dict[str, Any] | None = None
) -> Iterator[Html]:
    for key, (sentence, family) in _DATA.items():
        value, common = config.get(key), (base or {}).get(key)
        if value is None:
            continue
        if sentence.count("{}") == 1:
            value = _on_top(common, value)
            yield glossary.explained(sentence.format(phrase(value, family)), value, family)
        elif isinstance(value, dict):
            for name, own in value.items():
                spec = _on_top(common.get(name) if isinstance(common, dict) else None, own)
                words = "none" if spec is None else phrase(spec, family) or "as above"
                yield glossary.explained(sentence.format(name, words), spec, family)


def _on_top(common: Any, own: Any) -> Any:
    """A scenario may change a few settings of what the study gives."""
    if isinstance(common, str) and isinstance(own, dict):
        common = {"kind": common}
    changes = isinstance(common, dict) and isinstance(own, dict) and "kind" not in own
    return common | own if changes else own


def _unsaid(design: dict[str, Any]) -> dict[str, str]:
    """What holds because the config is silent."""
    populations = design.get("populations")
    parts = [design, *(populations.values() if isinstance(populations, dict) else ())]
    given = {key for x in parts if isinstance(x, dict) for key, value in x.items() if value}
    unsaid = {"effect": "proportional_hazards"} if "covariates" in given else {}
    if "generator" not in given:
        unsaid["censoring"] = "exponential" if "censored" in given else "none"
    return {key: value for key, value in unsaid.items() if key not in given}


def _having(stored: Stored, *names: str, **where: Any) -> list[str]:
    """The estimators that have a value of one of these variables."""
    arrays = [stored.data[x].sel(where) for x in names if x in stored]
    arrays = [array for array in arrays if "estimator" in array.dims]
    labels = stored.data["estimator"].values.tolist() if arrays else []
    return [x for x in labels if any(array.sel(estimator=x).notnull().any() for array in arrays)]


def _curves(stored: Stored) -> Iterator[str]:
    data, grid = stored.data, stored.config.get("times")
    if labels := _having(stored, "undefined", "band_lower", "coverage", "survival"):
        probabilities = grid.get("quantiles") if isinstance(grid, dict) else None
        if stored.clock == "probability":
            probabilities = data["probability"].values.tolist()
        if probabilities:
            when = f"its true quantiles of order {some_of(np.ravel(probabilities).tolist(), 'and')}"
        else:
            when = f"t = {some_of(data['time'].values.tolist(), 'and')}"
        yield f"The survival function S(t) at {when}, by {listed(labels)}."
    if labels := _having(stored, "quantile_undefined"):
        orders = some_of(data["p"].values.tolist(), "and")
        yield f"The lifetime's quantiles of order {orders}, by {listed(labels)}."


def _parameters(stored: Stored) -> Iterator[str]:
    data = stored.data
    for name in data["parameter"].values.tolist() if "parameter" in data.dims else ():
        groups: dict[str, list[str]] = {}
        labels = _having(stored, "estimate_undefined", "upper_quantile", parameter=name)
        # The scales matter here if they give one name several meanings.
        scales = stored.scales if len({stored.scales.get(x) for x in labels}) > 1 else {}
        for label in labels:
            truths = data.get("estimate_truth", data["parameter"].isnull() * np.nan)
            own = truths.sel(parameter=name).broadcast_like(data["estimator"]).sel(estimator=label)
            known = sorted({float(f"{x:.6g}") for x in own.values[np.isfinite(own.values)]})
            truth = f"true value {some_of(known, 'or')}" if known else "true value unknown"
            words = "; ".join(filter(None, (scales.get(label), truth)))
            groups.setdefault(words, []).append(label)
        by = listed(f"by {listed(own)} ({words})" for words, own in groups.items())
        yield f"The parameter {name}{f', {by}' * bool(by)}."
