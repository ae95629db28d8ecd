"""What the names in a user's function stand for, and which of those values it changes itself."""

import inspect
from argparse import Namespace
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from simkm.core.caching import cached_property
from simkm.core.user_code.bytecode import ANY_ITEM, Import, Use, script_of, uses_in_text
from simkm.core.user_code.origins import is_own, is_own_import, is_own_module, namespace_of

MISSING = object()


class Reach:
    """The surroundings of one function. For a method, `instance` is its first argument."""

    def __init__(self, function: FunctionType, instance: Any = MISSING) -> None:
        self.function, self.script = function, script_of(function.__code__)
        code = function.__code__
        self.cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        parameters = code.co_varnames[: code.co_argcount]
        defaults = zip(parameters[::-1], (function.__defaults__ or ())[::-1], strict=False)
        self._locals = dict(defaults) | (function.__kwdefaults__ or {})
        for name, cell in self.cells.items():
            with suppress(ValueError):
                self._locals[name] = cell.cell_contents
        if instance is not MISSING and parameters:
            self._locals[parameters[0]] = instance

    @cached_property
    def imported(self) -> dict[Import, ModuleType]:
        """The user's own modules that it imports as it runs. They are imported now."""
        function, found = self.function, {}
        for statement in self.script.imports:
            # Its own call will meet the same error, and report it.
            with suppress(Exception, SystemExit):
                if statement.level or is_own_import(statement.name):
                    name, members, level = statement
                    load = function.__builtins__["__import__"]  # type: ignore[attr-defined]
                    found[statement] = load(name, function.__globals__, None, members, level)
        return found

    @cached_property
    def uses(self) -> list[Use]:
        """Those in its code and in its texts, and with `eval` those that it might make."""
        namespace, uses = self.function.__globals__, list(self.script.uses)
        named = [use.path[0] for use in uses if use.origin == "global"]
        texts = self.script.texts + [x for name in named if type(x := namespace.get(name)) is str]
        uses += [use for text in texts for use in uses_in_text(text) if use.origin == "global"]
        if {"eval", "exec", "globals"} & set(named):
            functions = [name for name, x in list(namespace.items()) if _is_own_function(x)]
            names = [*filter(str.isidentifier, texts), *sorted(functions)]
            uses += [Use("global", (name,)) for name in names]
        return list(dict.fromkeys(uses))

    def along(self, use: Use) -> Iterator[tuple[Any, str, Any]]:
        """Each value on a path, after the owner and the name that it is found under.

        It runs no property. The last value is `MISSING` if the path leads nowhere.
        """
        owner: Any
        value: Any
        if isinstance(use.origin, Import):
            owner, name, path = None, "", use.path
            value = self.imported.get(use.origin, MISSING)
        elif use.origin == "global":
            owner, name, path = self.function.__globals__, use.path[0], use.path[1:]
            value = owner.get(name, MISSING)
        else:
            owner, name, path = self.cells.get(use.path[0]), use.path[0], use.path[1:]
            value = self._locals.get(name, MISSING)
        yield owner, name, value
        for name in path:
            if value is MISSING:
                return
            if issubclass(type(value), ModuleType):
                owner = namespace_of(value)
                value = owner.get(name, MISSING)
            else:
                owner, value = value, inspect.getattr_static(value, name, MISSING)
            yield owner, name, value

    def variable(self, use: Use) -> tuple[Any, str, Any]:
        """The first value on a path that is more than a holder of variables, or else the last."""
        path = list(self.along(use))
        for found, (_, name, _) in pairwise(path):
            # A script's other arguments, such as the number of replicates, may change.
            is_argument = type(found[2]) is Namespace and name in vars(found[2])
            if not (is_own_module(found[2]) or is_argument):
                return found
        return path[-1]


class OwnState:
    """The variables, attributes and items that code changes as it runs: its caches and counters."""

    def __init__(self) -> None:
        # Each is its owner's id, and its name or key.
        self._places: set[tuple[int, Any]] = set()
        # The ids of the dicts in which it changes an item by name, and all texts in the code.
        self._changed_dicts: set[int] = set()
        self._texts: set[str] = set()
        self._studied: dict[tuple[int, int], tuple[Any, Any]] = {}

    def __len__(self) -> int:
        return len(self._places)

    def holds(self, owner: Any, key: Any = ANY_ITEM) -> bool:
        if key is not ANY_ITEM and id(owner) in self._changed_dicts and key not in self._texts:
            # Other functions may keep their own counts there.
            return True
        return (id(owner), key) in self._places

    def study(self, function: Any, instance: Any = MISSING) -> None:
        """Note what a function changes, and what the methods that it calls change."""
        if not _is_own_function(function) or (id(function), id(instance)) in self._studied:
            return
        self._studied[id(function), id(instance)] = function, instance
        reach = Reach(function, instance)
        self._texts.update(reach.script.texts)
        for use in reach.script.assigned:
            if len(path := list(reach.along(use))) >= len(use.path) and path[-1][0] is not None:
                self._places.add((id(path[-1][0]), path[-1][1]))
        for use, key in reach.script.changed:
            *_, (_, _, container) = reach.along(use)
            if issubclass(type(container), dict | list | set | deque | np.ndarray):
                is_keyed = isinstance(container, dict)
                self._places.add((id(container), key if is_keyed else ANY_ITEM))
                if is_keyed:
                    self._changed_dicts.add(id(container))
        for use in reach.script.uses:
            for owner, name, value in list(reach.along(use))[1:]:
                method = value.fget if type(value) is property else value
                if type(method) is FunctionType and hasattr(type(owner), name):
                    self.study(method, owner)


def _is_own_function(value: Any) -> bool:
    return type(value) is FunctionType and is_own(value)
