"""Estimators and measures as people abbreviate them, written out in full."""

from collections.abc import Mapping
from typing import Any

from simkm.core import user_code
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import Settings, as_list, kinds_of
from simkm.engine.config.files import preset
from simkm.engine.config.yaml_reader import Config
from simkm.parts.measure import Measure
from simkm.parts.method import Estimator


def listed_estimators(items: list[Any], known: Mapping[str, Any]) -> Config:
    """Estimators given as a list: the study's own by label, presets, kinds or functions."""
    estimators: Config = {}
    for item in items:
        if isinstance(item, str):
            named = {item: known[item]} if item in known else preset("estimator", item)
            estimators |= named if isinstance(named, dict) else {item: item}
        elif isinstance(item, Settings) or callable(item):
            label = getattr(item, "kind", None) or getattr(item, "__name__", "function")
            if label in estimators:
                raise InputError(f"two estimators would be labelled {label!r}: give a mapping")
            estimators[label] = item
        else:
            raise InputError("estimators must be a mapping from labels to estimators")
    return estimators


def with_kinds(estimators: Any) -> Any:
    """A function, or its name, stands for an estimator of the kind `function`; and a preset's
    name, such as `km`, for that estimator."""
    if not isinstance(estimators, Mapping):
        return estimators
    described = dict(estimators)
    for label, spec in estimators.items():
        if user_code.is_function(spec):
            spec = {"function": spec}
        elif isinstance(spec, str) and spec not in kinds_of(Estimator):
            named = preset("estimator", spec)
            if isinstance(named, dict) and len(named) == 1:
                described[label] = next(iter(named.values()))
        if isinstance(spec, Mapping) and "function" in spec:
            described[label] = {
                "kind": "function",
                **with_function_loaded(spec, f"estimators.{label}"),
            }
    return described


def with_function_loaded(spec: Any, key: str) -> Any:
    """A function's name gives way to the function, so that it means the same from any folder.

    A name from a stored config stays, since such a config can be read without its code.
    """
    if isinstance(spec, Mapping) and "function" in spec and "digest" not in spec:
        return {**spec, "function": with_function_loaded(spec["function"], key)}
    if not isinstance(spec, str) or "${" in spec or user_code.is_reference(spec):
        return spec
    try:
        return user_code.resolve(spec)
    except InputError as error:
        raise InputError(f"{key}: {error}") from error


def measures_in_full(value: Any) -> Any:
    """Measures by name. True takes one with its defaults, and false or null drops it."""
    if not isinstance(value, Mapping):
        value = _listed_measures(as_list(value))
    return {name: _measure_in_full(str(name), spec) for name, spec in value.items()}


def _listed_measures(items: list[Any]) -> Config:
    measures: Config = {}
    for item in items:
        if user_code.is_function(item):
            name = str(getattr(item, "__name__", item)).rpartition(":")[2]
            if not name.isidentifier() or name in measures:
                raise InputError('give each measure a name, as in measures={"mine": function}')
            measures[name] = item
        elif isinstance(item, Settings):
            measures[item.kind] = item
        elif isinstance(item, str):
            measures[item] = True
        else:
            raise InputError(
                "measures must be a list of names and functions, or map each name to its settings"
            )
    return measures


def _measure_in_full(name: str, spec: Any) -> Any:
    packaged: dict[str, Any] = {
        kind: cls for kind, cls in kinds_of(Measure).items() if kind != "own"
    }
    if user_code.is_function(spec):
        spec = {"function": spec}
    if isinstance(spec, Mapping) and "function" in spec:
        if name in packaged and not packaged[name]._needs_every_answer:
            raise InputError(f"measures.{name} is simkm's own: give your function another label")
        return {"kind": "own", **with_function_loaded(spec, f"measures.{name}"), "name": name}
    if spec is None or spec is False:
        # It may drop one of the user's own, whose name is not known here.
        return None
    if name not in packaged and not (isinstance(spec, Mapping) and "arguments" in spec):
        raise InputError(f"no measure {name!r}; {suggestion(name, packaged)}")
    return {} if spec is True else spec
