"""Frozen, validated settings that are written alike in Python and in YAML.

A subclass of `Settings` is a keyword-only dataclass whose type hints are its validation.
`class Gamma(Lifetime, kind="gamma")` can also be written `{kind: gamma, shape: 2, rate: 1}`.
"""

import dataclasses
import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    Self,
    Union,
    cast,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

from simkm.core import user_code
from simkm.core.errors import InputError, suggestion
from simkm.core.values import advice_on_number, to_float, to_int

# Called where a list stands in place of one value, with its key; returns the value to use.
Choose = Callable[[str, list[Any]], Any]

_KINDS: list[type["Settings"]] = []
_SCALAR_WORDS = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}
_MISMATCH = object()
# By the id of a hint: that hint, and the types that it allows.
_OPTIONS: dict[int, tuple[Any, tuple["_Option", ...]]] = {}
_MOST_HINTS = 4096
_PLAIN = frozenset({float, int, str, bool, NoneType})


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Settings:
    """Base of lifetimes, censoring schemes, estimators, measures and studies."""

    kind: ClassVar[str] = ""

    def __init_subclass__(cls, kind: str = "") -> None:
        dataclasses.dataclass(frozen=True, kw_only=True, repr=False)(cls)
        cls.kind = kind
        if kind:
            _register(cls)

    def __post_init__(self) -> None:
        defaults = _defaults(type(self))
        for name, hint in _hints(type(self)).items():
            # Most settings of a design are left out.
            if (value := getattr(self, name)) is not None or defaults[name] is not None:
                object.__setattr__(self, name, convert(hint, value, name))
        self._check()

    def _check(self) -> None:
        """Raise InputError for a combination of values that no single hint can rule out."""

    @classmethod
    def _adapt(cls, value: Any) -> Any:
        """Turn a foreign object, such as a SciPy distribution, into settings or their config."""
        return value

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**{**self._given(), **changes})

    def _given(self) -> dict[str, Any]:
        """The values that differ from their defaults."""
        defaults = _defaults(type(self)).items()
        return {name: value for name, x in defaults if (value := getattr(self, name)) != x}

    def _identity(self) -> dict[str, Any]:
        """What keys a random stream, and so never changes. Defaults stay out of it."""
        return self._given()

    def _content(self) -> dict[str, Any]:
        """What tells this from any other settings, so that no work is shared by mistake."""
        return self._identity()

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={value!r}" for name, value in self._given().items())
        return f"{type(self).__name__}({given})"


def _register(cls: type[Settings]) -> None:
    """A user's class may take the kind of an earlier one of theirs, as a notebook's cell does."""
    families = [base for base in cls.__mro__ if Settings in base.__bases__]
    for earlier in [x for x in _KINDS if x.kind == cls.kind and issubclass(x, tuple(families))]:
        if is_users_class(earlier):
            _KINDS.remove(earlier)
        elif is_users_class(cls):
            raise InputError(
                f"kind={cls.kind!r} would replace simkm's {earlier.__name__} in every config: "
                f"give your class {cls.__name__} another kind"
            )
    _KINDS.append(cls)
    _kinds_of.cache_clear()


def kinds_of(family: type[Settings]) -> dict[str, type[Settings]]:
    """The classes that a config may name where `family` is expected."""
    return dict(_kinds_of(cast(Any, family)))


@cache
def _kinds_of(family: Any) -> dict[str, type[Settings]]:
    return {cls.kind: cls for cls in _KINDS if issubclass(cls, family)}


def convert_setting(cls: type[Settings], name: str, value: Any, choose: Choose) -> Any:
    """One of a class's settings on its own, so that many instances can share it."""
    hints = _hints(cls)
    return convert(hints[name], value, name, choose) if name in hints else value


def keys_of(cls: type[Settings]) -> list[str]:
    return list(_hints(cls))


def to_config(value: Any, view: Callable[[Settings], dict[str, Any]] | None = None) -> Any:
    """Settings as dicts and lists. `view` picks each one's keys; the default is all of them."""
    # Nearly all values are plain, and the tests below are slow.
    if type(value) in _PLAIN:
        return value
    if type(value) in (list, tuple):
        return [x if type(x) in _PLAIN else to_config(x, view) for x in value]
    if isinstance(value, Settings):
        keys = view(value) if view else {key: getattr(value, key) for key in keys_of(type(value))}
        config = {k: x if type(x) in _PLAIN else to_config(x, view) for k, x in keys.items()}
        return {"kind": value.kind, **config} if value.kind else config
    if type(value) is dict or isinstance(value, Mapping):
        return {key: to_config(item, view) for key, item in value.items()}
    if is_list(value):
        return [to_config(item, view) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def fingerprint(value: Any) -> str:
    """A hash of content, the same in every process. It tells any two different settings apart."""
    return _hashed(to_config(value, _whole_content), user_code.digest)


def stream_fingerprint(value: Any) -> str:
    """The hash that keys random streams, the same in every release. Format 1 knew work by it.

    It equals `fingerprint`, but for a user's own code, of which it sees only a part.
    """
    return _hashed(to_config(value, lambda settings: settings._identity()), user_code.name_of)


def is_users_class(cls: type) -> bool:
    return not cls.__module__.startswith("simkm.")


def holds_user_code(value: Any) -> bool:
    """Whether settings hold a function, an object or a class that is not simkm's."""
    if type(value) in _PLAIN:
        return False
    if isinstance(value, Settings):
        fields = [getattr(value, key) for key in keys_of(type(value))]
        return is_users_class(type(value)) or holds_user_code(fields)
    if isinstance(value, Mapping | list | tuple):
        return any(map(holds_user_code, value.values() if isinstance(value, Mapping) else value))
    return not isinstance(value, str | int | float | None)


def _whole_content(settings: Settings) -> dict[str, Any]:
    cls = type(settings)
    return settings._content() | ({"class": cls} if is_users_class(cls) else {})


def _hashed(config: Any, describe: Callable[[Any], str]) -> str:
    text = json.dumps(config, sort_keys=True, default=describe)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def is_list(value: Any) -> bool:
    if type(value) in _PLAIN or type(value) is dict:
        return False
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def as_list(value: Any) -> list[Any]:
    """A list as it is, and one value as a list of one."""
    return list(value) if is_list(value) else [value]


class _Option(NamedTuple):
    """One of the types that a hint allows, taken apart once."""

    hint: Any
    origin: Any
    arguments: tuple[Any, ...]
    is_settings: bool


def convert(hint: Any, value: Any, key: str, choose: Choose | None = None) -> Any:
    """`value` as the type that `hint` names, or an InputError that names `key`."""
    options = _options(hint)
    if type(value) not in _PLAIN:
        if options[0].is_settings and isinstance(value, options[0].hint):
            return value
        if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
            value = value.item()
        if choose and is_list(value) and not any(option.origin is tuple for option in options):
            value = choose(key, list(value))
    if value is None and any(option.hint is NoneType for option in options):
        return None
    for option in options:
        converted = _try_convert(option, value, key, choose)
        if converted is not _MISMATCH:
            return converted
    expected = " or ".join(_describe(x.hint) for x in options if x.hint is not NoneType)
    problem = f"{key} must be {expected}, not {value!r}"
    if isinstance(value, str) and to_float(value) is None:
        problem += advice_on_number(value)
    raise InputError(problem)


def _options(hint: Any) -> tuple[_Option, ...]:
    """By identity, since unions in another order are equal, and hints are slow to hash."""
    if (known := _OPTIONS.get(id(hint))) is None:
        hints = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
        options = tuple(_Option(x, get_origin(x), get_args(x), _is_settings(x)) for x in hints)
        if len(_OPTIONS) > _MOST_HINTS:
            _OPTIONS.clear()
        known = _OPTIONS[id(hint)] = hint, options
    return known[1]


def _try_convert(option: _Option, value: Any, key: str, choose: Choose | None) -> Any:
    hint, origin, arguments, is_settings = option
    if hint is Any:
        return value
    if value is None or hint is NoneType:
        return _MISMATCH
    if origin is Annotated:
        number = _try_convert(_options(arguments[0])[0], value, key, choose)
        return number if number is not _MISMATCH and arguments[1].holds(number) else _MISMATCH
    if origin is Literal:
        return value if isinstance(value, str) and value in arguments else _MISMATCH
    if origin is tuple:
        if isinstance(value, Mapping) and not _is_settings(arguments[0]):
            return _MISMATCH
        items = as_list(value)
        return tuple(convert(arguments[0], x, f"{key}[{i}]", choose) for i, x in enumerate(items))
    if origin is dict:
        if not isinstance(value, Mapping):
            return _MISMATCH
        # A null entry is how an override removes one.
        return {
            str(name): convert(arguments[1], item, f"{key}.{name}", choose)
            for name, item in value.items()
            if item is not None or arguments[1] is Any
        }
    if hint in (float, int):
        number = to_float(value) if hint is float else to_int(value)
        return _MISMATCH if number is None else number
    if is_settings:
        if user_code.is_reference(value):
            value = user_code.resolve(value)
        return _build(hint, hint._adapt(value), key, choose)
    return value if isinstance(value, origin or hint) else _MISMATCH


def _build(family: type[Settings], value: Any, key: str, choose: Choose | None) -> Any:
    if isinstance(value, family):
        return value
    kinds = _kinds_of(cast(Any, family))
    if isinstance(value, str) and kinds:
        value = {"kind": value}
    if not isinstance(value, Mapping):
        return _MISMATCH
    given, cls, prefix = dict(value), family, f"{key}." if key else ""
    if kinds:
        kind = given.pop("kind", family.kind)
        if not isinstance(kind, str) or kind not in kinds:
            problem = f"unknown kind {kind!r}" if kind else "no kind is given"
            raise InputError(f"{key}: {problem}; {suggestion(kind, kinds)}")
        cls = kinds[kind]
    hints = _hints(cls)
    for name in given:
        if name not in hints:
            raise InputError(f"unknown key {prefix}{name}; {suggestion(name, hints)}")
    for name, default in _defaults(cls).items():
        if name not in given and default is dataclasses.MISSING:
            raise InputError(f"{prefix}{name} is required")
    values = {name: convert(hints[name], x, prefix + name, choose) for name, x in given.items()}
    try:
        return cls(**values)
    except InputError as error:
        raise InputError(f"{key}: {error}" if key else str(error)) from None


def _describe(hint: Any) -> str:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return str(arguments[1].description)
    if origin is Literal:
        return " or ".join(map(repr, arguments))
    if origin in (tuple, dict):
        return "a list" if origin is tuple else "a mapping from names to values"
    if _is_settings(hint):
        return f"the settings of one {hint.__name__}"
    return _SCALAR_WORDS.get(hint) or f"a {(origin or hint).__name__.lower()}"


def _is_settings(hint: Any) -> bool:
    return get_origin(hint) is None and isinstance(hint, type) and issubclass(hint, Settings)


def _read_defaults(cls: Any) -> dict[str, Any]:
    """They serve only to be compared with."""
    return {
        field.name: field.default_factory() if callable(field.default_factory) else field.default
        for field in dataclasses.fields(cls)
    }


def _read_hints(cls: type[Settings]) -> dict[str, Any]:
    hints = get_type_hints(cls, include_extras=True)
    return {name: hints[name] for name in _defaults(cls)}


_defaults: Callable[[Any], dict[str, Any]] = cache(_read_defaults)
_hints: Callable[[Any], dict[str, Any]] = cache(_read_hints)
