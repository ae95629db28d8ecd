"""Formulas are written as in R and computed by Python. Where the two differ, R's holds or none."""

import ast
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from simkm.core.errors import InputError
from simkm.core.notes import warn

_QUOTED = r"""`[^`]*`|'[^']*'|"[^"]*\""""
# A caret beside a number is R's power, where Python would take an exclusive or.
_POWER = re.compile(rf"{_QUOTED}|\^(?=[\s(+-]*[\d.])|(?<![\w.])\d[\d.]*\s*\^")
_NESTING = re.compile(rf"{_QUOTED}|(%in%)\s*(\([^()]*\))?")
_AND_OR = ast.BitAnd | ast.BitOr


def with_python_powers(formula: str) -> str:
    return _POWER.sub(lambda x: x[0].replace("^", "**") if x[0][-1] == "^" else x[0], formula)


def refuse_other_nesting(formula: str, parse: Callable[[str], Any]) -> None:
    """formulaic adds g's own term to `a %in% g`, and R does not."""

    def as_interaction(match: re.Match[str]) -> str:
        return ":" + re.sub(r"[+*/]", ":", match[2] or "") if match[1] else match[0]

    as_in_r = _NESTING.sub(as_interaction, formula)
    if as_in_r != formula and set(parse(as_in_r)) != set(parse(formula)):
        raise InputError(
            "a %in% g would not be R's model here: write a:g for that, or g/a for g + g:a"
        )


def check_operators(codes: Iterable[str], formula: str, frame: Any) -> None:
    """Refuse the terms' Python code where, on these rows, R would compute other numbers."""
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.code import sanitize_variable_names
    from formulaic.utils.stateful_transforms import stateful_eval

    scope = {**TRANSFORMS, **dict(frame.items())}

    def value_of(node: ast.expr) -> Any:
        try:
            with np.errstate(all="ignore"):
                return np.asarray(stateful_eval(ast.unparse(node), scope, None, None, None))
        except Exception:
            # The term as a whole will fail too, with a better message.
            return np.array(None)

    for code in codes:
        for node in ast.walk(ast.parse(sanitize_variable_names(code, scope, {}), mode="eval")):
            if problem := _misread_comparison(node, formula) or _misread_operator(node, value_of):
                raise InputError(f"in {code}, {problem}")


def mention_exclusive_or(codes: Iterable[str]) -> None:
    if any("^" in re.sub(_QUOTED, "", code) for code in codes):
        warn("^ between two variables is Python's exclusive or: write ** for a power")


def _misread_comparison(node: ast.AST, formula: str) -> str | None:
    if not isinstance(node, ast.Compare):
        return None
    for side in (node.left, *node.comparators):
        # Only the formula as typed shows whether brackets, as in (flags & 4) > 0, ask for this.
        if _is_and_or(side) and _bare(f"({ast.unparse(side)})") not in _bare(formula):
            return (
                "Python takes & and | before a comparison, unlike R: put each comparison in "
                "brackets, as in (age > 60) & (sex == 2)"
            )
    return None


def _misread_operator(node: ast.AST, value_of: Callable[[ast.expr], Any]) -> str | None:
    remedy = "make a number of a condition, as in 1 * (age > 60)"
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        is_condition = value_of(node.operand).dtype == bool
        return f"Python reads minus a condition as its opposite: {remedy}" if is_condition else None
    if not isinstance(node, ast.BinOp) or not isinstance(node.op, ast.Add | ast.Sub | _AND_OR):
        return None
    if isinstance(node.left, ast.Constant) or isinstance(node.right, ast.Constant):
        return None
    left, right = value_of(node.left), value_of(node.right)
    if left.shape != right.shape or not {left.dtype.kind, right.dtype.kind} <= set("biu"):
        return None
    if _is_and_or(node):
        in_r = np.logical_and if isinstance(node.op, ast.BitAnd) else np.logical_or
        if (value_of(node) != in_r(left, right)).any():
            return "Python applies & and | to a number's bits, unlike R: compare it, as in (x > 0)"
    elif left.dtype == right.dtype == bool:
        if isinstance(node.op, ast.Sub):
            return f"Python cannot subtract conditions: {remedy}"
        if (left & right).any():
            return f"Python adds conditions as an 'or', where R counts them: {remedy}, or write |"
    return None


def _is_and_or(node: ast.AST) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, _AND_OR)


def _bare(code: str) -> str:
    return re.sub(r"\s", "", code)
