"""What a function's signature says of its arguments. Some compiled functions tell none."""

import inspect
from collections.abc import Mapping
from typing import Any


def parameters_of(function: Any) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(getattr(function, "py_func", function)).parameters.values())
    except (TypeError, ValueError):
        return [inspect.Parameter("keywords", inspect.Parameter.VAR_KEYWORD)]


def misfit(function: Any, positional: int, arguments: Mapping[str, Any]) -> str:
    """Why it cannot take so many values and then these arguments; empty if it can, or may."""
    try:
        signature = inspect.signature(getattr(function, "py_func", function))
        signature.bind(*[None] * positional, **arguments)
    except TypeError as error:
        return str(error)
    except ValueError:
        pass
    return ""


def defaults_of(function: Any, skipped: int) -> dict[str, Any]:
    """The defaults of its parameters after the first `skipped`."""
    return {
        x.name: x.default for x in parameters_of(function)[skipped:] if x.default is not x.empty
    }


def taken_by(function: Any, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the arguments that it can be given."""
    parameters = parameters_of(function)
    takes_all = any(x.kind is x.VAR_KEYWORD for x in parameters)
    return {k: x for k, x in arguments.items() if takes_all or k in (p.name for p in parameters)}
