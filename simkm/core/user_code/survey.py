"""One pass over a user's function and all that it can reach."""

import hashlib
import os
from collections import OrderedDict, defaultdict, deque
from collections.abc import Mapping, Set, ValuesView
from contextlib import suppress
from functools import cached_property
from pathlib import PurePath
from types import FunctionType, MethodType, ModuleType
from typing import Any

from simkm.core.user_code import data
from simkm.core.user_code.origins import is_own, is_own_module, name_of, namespace_of, package_of
from simkm.core.user_code.reach import MISSING, OwnState, Reach

_PASSED_OVER = "passed over"
# What Python itself writes into a class, and fills as that is used.
_CLASS_BOOKKEEPING = {"_abc_impl", "_value2member_map_", "_hashable_values_"}


class Survey:
    """Each value is hashed as a list of parts, down to numbers and texts.

    A library's functions, classes and modules count by their names.
    """

    def __init__(self, root: Any) -> None:
        # The packages that the user's code names, and its functions that a library has wrapped.
        self.packages: set[str] = set()
        self.wrappers: dict[int, Any] = {}
        self._own_state = OwnState()
        # A cache may be met before the code that fills it, and is then left out of a second pass.
        known = -1
        while known < len(self._own_state):
            known = len(self._own_state)
            self.digest = self._hash(root)

    def _hash(self, root: Any) -> str:
        state, waiting = hashlib.sha256(), [root]
        # The values are held too, or else a later one could take the id of one that was freed.
        seen: dict[int, tuple[int, Any]] = {}
        while waiting:
            value = waiting.pop()
            if self._own_state.holds(value):
                token = _PASSED_OVER
            elif id(value) in seen:
                token = f"@{seen[id(value)][0]}"
            elif (plain := data.token_of(value)) is not None:
                token = plain
            else:
                if type(value) not in (tuple, frozenset):
                    seen[id(value)] = len(seen), value
                try:
                    parts = self._parts(value)
                except Exception:
                    parts = [_PASSED_OVER]
                waiting += reversed(parts)
                token = f"({len(parts)}"
            state.update(f"{token}\n".encode(errors="backslashreplace"))
        return state.hexdigest()[:16]

    def _parts(self, value: Any) -> list[Any]:
        cls = type(value)
        if issubclass(cls, ModuleType):
            return self._module_parts(value)
        if cls is FunctionType:
            return self._function_parts(value) if is_own(value) else _library_parts(value)
        if issubclass(cls, type):
            return self._class_parts(value) if is_own(value) else [name_of(value)]
        if cls is MethodType:
            self._own_state.study(value.__func__, value.__self__)
            return [value.__func__, value.__self__]
        if data.is_handle(value):
            return [name_of(cls)]
        if cls in (list, tuple, set, frozenset, dict):
            return [cls.__name__, *self._items(value)]
        if (table := data.table_parts(value)) is not None:
            return [cls.__name__, *table]
        return self._object_parts(value)

    def _items(self, value: Any) -> list[Any]:
        if isinstance(value, Set):
            return data.in_order(value)
        if isinstance(value, Mapping):
            keys = [key for key in list(value) if not self._own_state.holds(value, key)]
            keys = keys if isinstance(value, OrderedDict) else data.in_order(keys)
            return [part for key in keys for part in (key, value[key])]
        return list(value) if isinstance(value, list | tuple | deque | ValuesView) else []

    def _members(self, owner: Any, members: Mapping[str, Any]) -> list[Any]:
        names = sorted(name for name in list(members) if not self._own_state.holds(owner, name))
        return [part for name in names for part in (name, members[name])]

    def _module_parts(self, module: ModuleType) -> list[Any]:
        """All of it, since the code hands it on, and so does not say what it will use."""
        if not is_own_module(module):
            return [module.__name__]
        namespace = namespace_of(module)
        variables = {
            name: self._variable(namespace, value)
            for name, value in list(namespace.items())
            if not data.is_special(name)
        }
        return self._members(namespace, variables)

    def _function_parts(self, function: FunctionType) -> list[Any]:
        self._own_state.study(function)
        reach = Reach(function)
        self.packages |= {x.name.partition(".")[0] for x in reach.script.imports if not x.level}
        parts = [reach.script.digest, function.__defaults__, function.__kwdefaults__]
        for use in reach.uses:
            owner, name, value = reach.variable(use)
            is_place = name in ("__file__", "__name__", "__doc__")
            if value is MISSING or is_place or self._own_state.holds(owner, name):
                continue
            parts += [name, self._variable(owner if isinstance(owner, dict) else None, value)]
        attributes = {name: x for name, x in vars(function).items() if not data.is_special(name)}
        return parts + self._members(function, attributes)

    def _variable(self, namespace: dict[str, Any] | None, value: Any) -> Any:
        """What counts of a variable's value. Without a namespace, it is a local one."""
        self.packages.add(package_of(value))
        if namespace is None or self._own_state.holds(value):
            return value
        if issubclass(type(value), str | PurePath):
            return _wherever_it_lies(str(value), str(namespace.get("__file__", "")))
        is_sequence = type(value) in (list, tuple) and not data.is_handle(value)
        if is_sequence and all(type(x) is str for x in value) and len({*value}) == len(value):
            # It may have been made from a set, in an order that differs by process.
            return frozenset(value)
        return value

    def _class_parts(self, cls: type) -> list[Any]:
        self.packages |= {package_of(base) for base in cls.__bases__}
        if package_of(type(cls)) == "numba":
            # A jitclass holds an address, and has the user's class as its base.
            return list(cls.__bases__)
        members = {
            name: member
            for name, member in vars(cls).items()
            if name not in _CLASS_BOOKKEEPING and (not data.is_special(name) or _is_method(member))
        }
        return [cls.__name__, cls.__bases__, *self._members(cls, members)]

    def _object_parts(self, value: Any) -> list[Any]:
        cls = type(value)
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if is_own(cls):
            self._own_state.study(cls.__call__, value)
            name = None
        else:
            self.packages.add(package_of(cls))
            if (wrapped := wrapped_by(value)) is not None:
                self.wrappers[id(value)] = value
                return [name_of(cls), wrapped]
            if isinstance(value, Mapping):
                return [
                    cls,
                    value.default_factory if isinstance(value, defaultdict) else None,
                    *self._items(value),
                ]
            name = data.library_name(value)
        made_from = [*data.constructor_parts(value), *self._items(value)]
        return [cls, name, *made_from, *self._members(value, data.attributes_of(value))]


def wrapped_by(value: Any) -> Any:
    """The function inside an object of Numba, `functools.cache` or the like; or else None."""
    attributes = getattr(value, "__dict__", {})
    is_partial = hasattr(type(value), "keywords")
    return None if is_partial else attributes.get("py_func", attributes.get("__wrapped__"))


def _library_parts(function: FunctionType) -> list[Any]:
    """One that a library made on request, such as a decorator's wrapper, may hold the user's."""
    code = function.__code__
    parts: list[Any] = [function.__globals__.get("__name__"), code.co_qualname]
    if "<" not in code.co_qualname:
        return [name_of(function)]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            if not data.is_bookkeeping(name, cell.cell_contents):
                parts.append(cell.cell_contents)
    return [*parts, function.__defaults__]


def _is_method(member: Any) -> bool:
    """Annotations are none, though Python 3.14 keeps them in a function."""
    is_function = isinstance(member, FunctionType | staticmethod | classmethod)
    return is_function and getattr(member, "__name__", None) != "__annotate__"


def _wherever_it_lies(text: str, file: str) -> str:
    """A path that may have been made from a module's `__file__`, as seen from that module."""
    for ups, folder in enumerate(PurePath(file).parents[:2]):
        if folder.name and f"{text}{os.sep}".startswith(f"{folder}{os.sep}"):
            return f"<{ups} up>{text.removeprefix(str(folder))}"
    return text
