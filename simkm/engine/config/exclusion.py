"""`exclude`: combinations of factors that make no sense, told without building their designs."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from simkm.core import user_code
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import Settings, as_list, is_list, to_config
from simkm.engine.config.dimensions import dimension_name, labels_of
from simkm.engine.config.yaml_reader import Config


class NothingLeft(InputError):
    def __init__(self) -> None:
        super().__init__("exclude leaves no design to run")


@dataclass(frozen=True)
class Exclusion:
    """Each rule maps dimensions to the labels that it excludes, or is a function of dimensions."""

    rules: list[Any]

    @classmethod
    def of(cls, given: Any) -> "Exclusion":
        return cls([] if given is None else [_rule(item) for item in as_list(given)])

    def check(self, known: Collection[str]) -> None:
        for name in (name for rule in self.rules for name in _needed(rule) if name not in known):
            raise InputError(f"exclude: the study has no {name!r}; {suggestion(name, known)}")

    def holds(self, labels: Mapping[str, Any]) -> bool:
        """A rule says nothing of a design that lacks one of its dimensions."""
        rules = (rule for rule in self.rules if labels.keys() >= set(_needed(rule)))
        return any(_matches(rule, labels) for rule in rules)


def fixed_labels(config: Config) -> dict[str, Any]:
    """The keys that have one value, each under the dimension that a list would make of it.

    So a rule still holds when an override, or a sweep, narrows a factor to one level.
    """
    return {dimension_name(key): labels_of([value])[0] for key, value in _settings(config, "")}


def _settings(config: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in config.items():
        if value is None or is_list(value):
            continue
        if isinstance(value, Settings | Mapping):
            within = to_config(value) if isinstance(value, Settings) else value
            yield from _settings(within, f"{prefix}{name}.")
        if isinstance(value, str | int | float) or name in ("lifetime", "censoring"):
            yield f"{prefix}{name}", value


def _rule(given: Any) -> Any:
    if isinstance(given, Mapping) and given:
        return {str(name): as_list(levels) for name, levels in given.items()}
    if user_code.is_function(given):
        try:
            return user_code.resolve(given)
        except InputError as error:
            raise InputError(f"exclude: {error}") from error
    raise InputError(f"exclude takes mappings such as {{n: 50}}, or functions, not {given!r}")


def _needed(rule: Any) -> list[str]:
    if isinstance(rule, Mapping):
        return list(rule)
    named = (x for x in user_code.parameters_of(rule) if x.kind is not x.VAR_KEYWORD)
    return [x.name for x in named if x.default is x.empty]


def _matches(rule: Any, labels: Mapping[str, Any]) -> bool:
    if isinstance(rule, Mapping):
        return all(_is_among(labels[name], levels) for name, levels in rule.items())
    arguments = user_code.taken_by(rule, labels)
    try:
        return bool(rule(**arguments))
    except Exception as error:
        place = ", ".join(f"{name}={label}" for name, label in arguments.items())
        raise InputError(f"exclude raised {error!r} at {place}") from error


def _is_among(label: Any, levels: list[Any]) -> bool:
    """A number is labelled by its text where it shares a factor with words."""
    return labels_of([label]) in (labels_of([level]) for level in levels)
