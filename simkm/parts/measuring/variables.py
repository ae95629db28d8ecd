"""What a measure declares of each of its variables.

A declaration is plain data. The result keeps it in the variable's attributes, and tables, figures,
the report and the terminal know a variable by nothing else.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

# Where a variable appears unasked: in the terminal's "summary", the usual "table"s, the "plot"s of
# the command and the figures of the "report". `simkm.plot` draws the first that is "main".
Place = Literal["summary", "table", "plot", "report", "main"]
EVERYWHERE: tuple[Place, ...] = ("summary", "table", "plot", "report")


@dataclass(frozen=True)
class Variable:
    """One variable of a result. Only the first four fields are needed.

    Its companions need no declaration: `NAME_mcse`, the count of replicates left out
    `NAME_undefined`, and the nominal level `NAME_nominal`.
    """

    name: str
    # Over a column, such as "Root MSE"; and in full, for the attribute `long_name`.
    heading: str
    long_name: str
    # Those besides the factors. "time" stands for "probability" too.
    dimensions: tuple[str, ...]
    role: Literal["summary", "mcse", "count", "truth", "setting"] = "summary"
    # What it is a measure of, such as "the estimates". It completes a caption.
    subject: str = ""
    # On a figure's axis, if the heading says too little there.
    axis_label: str = ""

    # The variables that hold the true value and the bias of what it summarises. Variables
    # with the same truth and dimensions share a table.
    truth: str = ""
    bias: str = ""
    # The value that needs no remark, drawn as a line: a number, or the variable that holds it.
    nominal: float | str | None = None
    # Why an estimator may have no nominal level.
    without_nominal: str = ""
    # Of a band to draw around it, the variables that hold its two limits and its level.
    band: tuple[str, ...] = ()
    # Whether it is a share of the replicates, and whether it compares with the reference.
    is_share: bool = False
    is_paired: bool = False
    # Whether it depends on the sides of a test.
    is_test: bool = False

    # The counts of the replicates that it lacks, the most exact first.
    left_out: tuple[str, ...] = ()
    # A count that names what it bears on, such as "coverage", makes a run warn.
    bears_on: str = ""
    # Of every replicate's own numbers: the column in `replicate_table`.
    column: str = ""

    shown_in: tuple[Place, ...] = EVERYWHERE
    # Lower ranks come first, and equal ones in the order of the result.
    rank: int = 100
    # The default figure. Without one, the numbers of times and designs decide.
    figure: Literal["curve", "lollipop", "nested_loop"] | None = None

    @property
    def is_kept(self) -> bool:
        return "replicate" in self.dimensions

    @property
    def is_mean(self) -> bool:
        """Whether it is to be compared with the truth itself."""
        return bool(self.truth) and self.nominal == self.truth

    @property
    def has_level(self) -> bool:
        """Whether `nominal` names levels of confidence or significance."""
        return isinstance(self.nominal, str) and not self.is_mean

    def of_any_curve(self) -> "Variable":
        """For a result in which some curves are not of survival."""
        texts = {
            name: getattr(self, name) for name in ("heading", "long_name", "subject", "axis_label")
        }
        for name, text in texts.items():
            texts[name] = text.replace("survival curve", "curve").replace("S(t)", "the curve")
        return replace(self, **texts)

    def attributes(self) -> dict[str, str]:
        """As netCDF holds it. One attribute is much quicker to store and read than twenty."""
        given = {x.name: getattr(self, x.name) for x in fields(self) if self._differs(x)}
        del given["name"]
        return {"long_name": given.pop("long_name"), "declaration": json.dumps(given)}

    @classmethod
    def from_attributes(cls, name: str, attributes: Mapping[str, Any]) -> "Variable":
        known = {field.name for field in fields(cls)}
        given: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value
            for key, value in json.loads(attributes["declaration"]).items()
            if key in known
        }
        return cls(name=name, long_name=attributes.get("long_name", name), **given)

    def _differs(self, field: Any) -> bool:
        return bool(getattr(self, field.name) != field.default)


def count(name: str, long_name: str, dimensions: tuple[str, ...], bears_on: str = "") -> Variable:
    """A number of replicates, most often of those that were left out."""
    heading = name.replace("_", " ").capitalize()
    return Variable(name, heading, long_name, dimensions, "count", bears_on=bears_on, shown_in=())


def setting(name: str, long_name: str, dimensions: tuple[str, ...]) -> Variable:
    """What a statement about the numbers needs, such as a level."""
    heading = name.replace("_", " ").capitalize()
    return Variable(name, heading, long_name, dimensions, "setting", shown_in=())


def declaration_of(
    name: str, dimensions: tuple[str, ...], declared: Mapping[str, Variable]
) -> Variable:
    """A variable's own, or else what its name tells: it is a companion, or a diagnostic's mean."""
    if name in declared:
        return declared[name]
    stem, _, suffix = name.rpartition("_")
    words = name.replace("_", " ")
    if not stem or suffix not in ("mcse", "undefined", "nominal"):
        is_rate = suffix == "rate"
        long_name = words if is_rate else f"mean {words}"
        heading = words.capitalize()
        return Variable(name, heading, long_name, dimensions, is_share=is_rate, shown_in=())
    of = declaration_of(stem, dimensions, declared)
    if suffix == "undefined":
        return count(name, f"replicates left out of the {of.long_name}", of.dimensions)
    if suffix == "nominal":
        without_time = tuple(x for x in of.dimensions if x not in ("time", "parameter"))
        return setting(name, f"nominal level of the {of.long_name}", without_time)
    long_name = f"Monte-Carlo standard error of the {of.long_name}"
    return Variable(name, f"{of.heading}, MCSE", long_name, of.dimensions, "mcse", shown_in=())


def text_code(text: str) -> int:
    """A number for a text, the same in every run, so that joined results need no new ones."""
    return int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:6]) or 1
