"""What compiled code does and which names it uses, apart from how its text was laid out."""

import dis
import hashlib
import re
import warnings
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any, Literal, NamedTuple

# In place of a key: any item of a container.
ANY_ITEM = ...
# These come and go with the line breaks, or with the rest of the file.
_IDLE = {"NOP", "EXTENDED_ARG", "PUSH_NULL", "NOT_TAKEN"}
_SYNONYMS = {"LOAD_METHOD": "LOAD_ATTR", "LOAD_SMALL_INT": "LOAD_CONST"}
_SYNONYMS |= {"LOAD_FAST_BORROW": "LOAD_FAST", "LOAD_FAST_CHECK": "LOAD_FAST"}
_GLOBAL_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"}
_LOCAL_LOADS = {"LOAD_FAST", "LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF"}
_STORES = {"STORE_FAST", "STORE_DEREF", "STORE_GLOBAL", "STORE_NAME"}
_AFTER_A_KEY = {"BINARY_SUBSCR", "BINARY_OP", "STORE_SUBSCR", "COPY"}
_CHANGING_METHODS = {"append", "appendleft", "add", "extend", "insert", "setdefault", "update"}
_CHANGING_METHODS |= {"pop", "popitem", "popleft", "remove", "discard", "clear"}
_STARRED_PARAMETERS = 0x0C


class Import(NamedTuple):
    """The arguments of an import statement."""

    name: str
    members: tuple[str, ...]
    level: int


class Use(NamedTuple):
    """A variable or an import, and the attributes that are read from it, as in `a.b.c`."""

    origin: Literal["global", "local"] | Import
    path: tuple[str, ...]


class Script(NamedTuple):
    """A function's code, with that of the functions and classes inside it."""

    digest: str
    uses: list[Use]
    imports: list[Import]
    texts: list[str]
    # What it gives a new value, and the containers that it changes, each with the item's key.
    assigned: list[Use]
    changed: list[tuple[Use, Any]]


class _Step(NamedTuple):
    operation: str
    argument: Any
    offset: int
    # Where its expression starts, which `a`, `a.b` and `a.b[c]` have in common.
    start: tuple[int | None, int | None]


@lru_cache(maxsize=4096)
def script_of(code: CodeType) -> Script:
    steps = list(_steps(code))
    constants = [step.argument for step in steps if step.operation == "LOAD_CONST"]
    script = Script(_digest(code, steps), [], [], list(_texts(tuple(constants))), [], [])
    _read_names(code, steps, script)
    for inner in (script_of(x) for x in constants if isinstance(x, CodeType)):
        for ours, theirs in zip(script[1:], inner[1:], strict=True):
            ours.extend(theirs)  # type: ignore[attr-defined]
    _read_imports(steps, script)
    return script._replace(uses=list(dict.fromkeys(script.uses)))


@lru_cache(maxsize=4096)
def uses_in_text(text: str) -> tuple[Use, ...]:
    """The variables of a query such as "a > @CUT", or of a formula such as "y ~ bs(x, DF)"."""
    uses = [Use("global", (name,)) for name in re.findall(r"@(\w+)", text)]
    if len(text) < 2000 and re.search(r"[~(*+<>]", text):
        expression = re.sub(r"[~:]", "+", text).strip()
        try:
            with warnings.catch_warnings(action="ignore"):
                uses += script_of(compile(expression, "<text>", "eval")).uses
        except (SyntaxError, ValueError, MemoryError, RecursionError):
            pass
    return tuple(uses)


def _steps(code: CodeType) -> Iterator[_Step]:
    instructions = [x for x in dis.get_instructions(code) if x.opname not in _IDLE]
    # A class inside a function stores its docstring and its line.
    stored = (i for i, x in enumerate(instructions) if x.opname == "STORE_NAME")
    described = [i for i in stored if instructions[i].argval in ("__doc__", "__firstlineno__")]
    for i, instruction in enumerate(instructions):
        if i in described or i + 1 in described:
            continue
        at = instruction.positions or dis.Positions()
        pairs = [(instruction.opname, instruction.argval)]
        if instruction.opcode in dis.hasconst:
            pairs = [(instruction.opname, code.co_consts[instruction.arg or 0])]
        elif instruction.opname.count("_FAST") == 2:
            # Python 3.13 joins two of these if they stand on one line.
            operations = re.split(r"_(?=LOAD|STORE)", instruction.opname)
            pairs = list(zip(operations, instruction.argval, strict=True))
        for operation, argument in pairs:
            operation = _SYNONYMS.get(operation, operation)
            if operation == "LOAD_FAST" and argument in code.co_cellvars + code.co_freevars:
                # It only hands the variable to an inner function.
                operation = "LOAD_CLOSURE"
            yield _Step(operation, argument, instruction.offset, (at.lineno, at.col_offset))


def _digest(code: CodeType, steps: list[_Step]) -> str:
    offsets = [step.offset for step in steps]
    lines: list[Any] = [_parameters(code), code.co_argcount, code.co_flags & _STARRED_PARAMETERS]
    for operation, argument, *_ in steps:
        if dis.opmap.get(operation) in dis.hasjrel:
            argument = bisect_left(offsets, argument)
        elif "_FAST" in operation and argument in code.co_varnames:
            argument = code.co_varnames.index(argument)
        lines.append((operation, _written(argument)))
    for entry in dis.Bytecode(code).exception_entries:  # type: ignore[attr-defined]
        first, last, handler = (bisect_left(offsets, offset) for offset in entry[:3])
        if first < last:
            lines.append((first, last, handler))
    return hashlib.sha256(ascii(lines).encode()).hexdigest()


def _parameters(code: CodeType) -> tuple[str, ...]:
    return code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]


def _written(constant: Any) -> Any:
    if isinstance(constant, CodeType):
        return script_of(constant).digest
    if isinstance(constant, frozenset):
        return sorted(ascii(_written(x)) for x in constant)
    if isinstance(constant, tuple):
        return tuple(map(_written, constant))
    return hex(constant) if type(constant) is int else ascii(constant)


def _texts(constant: Any) -> Iterator[str]:
    if isinstance(constant, str):
        yield constant
    elif isinstance(constant, tuple):
        for item in constant:
            yield from _texts(item)


def _read_names(code: CodeType, steps: list[_Step], script: Script) -> None:
    # Once a parameter has been given another value, a change to it is none to its default.
    stored = {step.argument for step in steps if step.operation == "STORE_FAST"}
    replaced = stored.intersection(_parameters(code))
    # By the start of an expression: the number of its use, and the step after that use.
    begun: dict[Any, tuple[int, int]] = {}
    uses, end = script.uses, -1
    for i, (operation, name, _, start) in enumerate(steps):
        number, after = (len(uses) - 1, i) if end == i else begun.get(start, (-1, -1))
        target = uses[number] if number >= 0 else None
        is_change = operation == "LOAD_ATTR" and name in _CHANGING_METHODS
        if operation in ("STORE_SUBSCR", "STORE_SLICE"):
            number, after = begun.get(start, (-1, -1))
            target, is_change = uses[number] if number >= 0 else None, True
        if is_change and target and target.path[0] not in replaced:
            script.changed.append((target, _key(steps[after : after + 2])))
        if operation in _GLOBAL_LOADS or operation in _LOCAL_LOADS:
            uses.append(Use("global" if operation in _GLOBAL_LOADS else "local", (name,)))
        elif operation == "LOAD_ATTR" and end == i:
            uses[-1] = Use(uses[-1].origin, (*uses[-1].path, name))
        else:
            if operation == "STORE_ATTR" and target and target.path[0] not in replaced:
                uses[number] = Use(target.origin, (*target.path, name))
                script.assigned.append(uses[number])
            elif operation == "STORE_GLOBAL":
                script.assigned.append(Use("global", (name,)))
            elif operation == "STORE_DEREF" and name in code.co_freevars:
                script.assigned.append(Use("local", (name,)))
            continue
        end = i + 1
        begun[start] = len(uses) - 1, end


def _key(steps: list[_Step]) -> Any:
    """The constant by which these two steps pick an item, if they do."""
    is_constant = steps[0].operation == "LOAD_CONST" and steps[-1].operation in _AFTER_A_KEY
    return steps[0].argument if is_constant and isinstance(steps[0].argument, str) else ANY_ITEM


def _read_imports(steps: list[_Step], script: Script) -> None:
    """A use of a variable that an import statement sets is a use of that import."""
    for i, step in enumerate(steps):
        if step.operation == "IMPORT_NAME":
            level, members = steps[i - 2].argument, steps[i - 1].argument
            script.imports.append(statement := Import(step.argument, members or (), level))
            for variable, path in _bound(steps[i + 1 :], len(statement.members) or 1):
                script.uses.extend(_through(statement, path, variable, script.uses))
                attributes = [use for use in script.assigned if len(use.path) > 1]
                script.assigned.extend(_through(statement, path, variable, attributes))
                for use, key in list(script.changed):
                    for imported in _through(statement, path, variable, [use]):
                        script.changed.append((imported, key))


def _bound(steps: list[_Step], count: int) -> list[tuple[str, tuple[str, ...]]]:
    """The variables that an import sets, each with its path from the imported module."""
    bound: list[tuple[str, tuple[str, ...]]] = []
    path: tuple[str, ...] = ()
    for step in steps:
        if step.operation == "IMPORT_FROM":
            path = (*path, step.argument)
        elif step.operation in _STORES and len(bound) < count:
            bound, path = [*bound, (step.argument, path)], ()
    return bound


def _through(statement: Import, path: tuple[str, ...], variable: str, uses: list[Use]) -> list[Use]:
    of_variable = (x for x in uses if not isinstance(x.origin, Import) and x.path[0] == variable)
    return [Use(statement, (*path, *use.path[1:])) for use in of_variable]
