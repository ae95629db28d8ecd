"""Estimators and measures as people abbreviate them, written out in full."""

from collections.abc import Mapping
from typing import Any

from simkm.core import user_code
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import Settings, as_list, kinds_of
from simkm.engine.config.files import preset
from simkm.engine.config.yaml_reader import Config
from simkm.measures.base import Measure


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
    """A function, or its name, stands for an estimator of the kind `function`."""
    if not isinstance(estimators, Mapping):
        return estimators
    described = dict(estimators)
    for label, spec in estimators.items():
        if callable(spec) or (isinstance(spec, str) and ":" in spec):
            spec = {"function": spec}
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
    """Measures by kind. True takes one with its defaults, and false or null drops it."""
    if not isinstance(value, Mapping):
        items = as_list(value)
        if not all(isinstance(item, str | Settings) for item in items):
            raise InputError("measures must be a list of names, or map each name to its settings")
        value = {getattr(m, "kind", m): m if isinstance(m, Settings) else True for m in items}
    for name in value.keys() - kinds_of(Measure).keys():
        raise InputError(f"no measure {name!r}; {suggestion(name, kinds_of(Measure))}")
    return {
        name: {} if spec is True else None if spec is False else spec
        for name, spec in value.items()
    }
