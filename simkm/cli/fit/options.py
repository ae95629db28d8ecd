"""The flags of `simkm fit`, and what they ask for."""

import os
import re
from argparse import Action, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from simkm.cli.arguments import Parser
from simkm.core.errors import InputError
from simkm.core.settings import convert, keys_of
from simkm.core.values import Natural, NonNegative, Positive, Probability
from simkm.io.subjects.layout import Layout, split_conditions
from simkm.io.values.dates import DateOrder
from simkm.io.values.numbers import Decimal

# Each resample or null sample costs as much as a fit, so beyond this they run only on request.
MOST_SIMULATED_ROWS = 50_000
RESAMPLES, NULL_SAMPLES = 1000, 1999

_IMAGE_SUFFIXES = (".png", ".pdf", ".svg", ".tif", ".tiff", ".jpg", ".jpeg")


class FitPlan(NamedTuple):
    """What to estimate. None leaves a choice to the data, or an estimator out."""

    at: list[float] | None
    level: float
    interval: str
    quantile_rule: Literal["first", "midpoint"]
    given: float | None
    critical_value: float | Literal["auto"]
    threshold: float | None
    averaged_tail: bool
    pooling: Literal["hazard", "survival"]
    smoothed: bool
    weighted: float | None
    resamples: int | None
    null_samples: int | None
    seed: int


class BacktestPlan(NamedTuple):
    """None leaves a choice to `simkm.backtest`."""

    cuts: tuple[float, ...] | None
    until: float | None
    estimators: list[str] | None


class FitRequest(NamedTuple):
    file: str
    layout: Layout
    plan: FitPlan
    backtest: BacktestPlan | None
    format: str
    plot: Path | None
    notes: list[str]


class _OneValue(Action):
    """Of a flag that is repeated the last value counts, but not in silence."""

    def __call__(self, parser: Any, given: Namespace, value: Any, flag: str | None = None) -> None:
        given.history.setdefault(flag, []).append(value)
        setattr(given, self.dest, value)


def parse(argv: list[str]) -> FitRequest:
    given = vars(_parser().parse_args(argv, Namespace(history={})))
    given["where"] = split_conditions(given["where"])
    if given["given"] is not None and given["entry"] is None:
        raise InputError("--given moves the start past a time of few entries, so it needs --entry")
    if given["weighted"] is not None and not given["group"]:
        raise InputError("--weighted borrows from the other groups, so it needs --group")
    if given["critical_value"] == "auto" and 0 < (given["null_samples"] or 0) < 19:
        raise InputError("calibrating D at 5% needs --null-samples 19 or more")
    backtest = _backtest_plan(given)
    given["averaged_tail"] |= given["pooling"] is not None
    given["pooling"] = given["pooling"] or "hazard"
    return FitRequest(
        given["file"],
        Layout(**{key: given[key] for key in keys_of(Layout)}),
        FitPlan(**{key: given[key] for key in FitPlan._fields}),
        backtest,
        given["format"],
        None if given["plot"] is None else _image_path(given["plot"]),
        [_repeated(flag, x[-1]) for flag, x in given["history"].items() if len(set(x)) > 1],
    )


def _backtest_plan(given: dict[str, Any]) -> BacktestPlan | None:
    plan = BacktestPlan(given["cuts"], given["until"], given["estimator"])
    if not given["backtest"]:
        if any(plan):
            raise InputError("--cuts, --until and --estimator belong to --backtest, so add it")
        return None
    if given["at"] is not None:
        raise InputError("--backtest chooses its own times, so give --until in place of --at")
    if given["interval"] != "log-log":
        raise InputError("--backtest has log-log intervals, and so takes no --interval")
    return plan


def _repeated(flag: str, last: Any) -> str:
    text = f"{flag} takes one value but is repeated: only the last, {last!r}, counts"
    if flag in ("--time", "--end"):
        text += "; name a second column, for the censored, with --last-seen"
    return text


def _parser() -> Parser:
    parser = Parser(
        prog="simkm fit",
        usage="simkm fit FILE --time COL --event COL [options]",
        description="Kaplan-Meier (KM) and its adaptive exponential tail (SAKM), for each group.",
        epilog="example: simkm fit pbc --group arm --at 1825,3650,5000 --plot pbc.png",
        allow_abbrev=False,
    )
    parser.register("action", None, _OneValue)
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, TSV, xlsx, SPSS, Stata, SAS or parquet, gzipped or not; or a packaged data set",
    )

    def repeatable(flag: str, metavar: str, text: str) -> None:
        add(flag, metavar=metavar, action="append", default=[], help=text)

    add = parser.add_argument_group("columns").add_argument
    add("--time", metavar="COL", help="times; 6+ and 6* are censored")
    add("--start", metavar="COL", help="start dates, with --end in place of --time")
    add("--end", metavar="COL", help="end dates; times are then in days")
    add("--last-seen", metavar="COL", help="the times or end dates of the censored, if kept apart")
    add("--event", metavar="COL", help="statuses: 1/0, true/false or yes/no")
    repeatable("--event-value", "V", "the status that is the event, or V,V; others are censored")
    add("--uncensored", action="store_true", help="every time is an event")
    add(
        "--entry", metavar="COL", help="times of late entry, or dates beside --start; fits KM alone"
    )
    add("--count", metavar="COL", help="how many subjects each row stands for")
    repeatable("--group", "COL", "fit each group and compare them; repeat it to cross columns")

    add = parser.add_argument_group("reading").add_argument
    repeatable("--where", "COL=VALUE", "only rows with this value, or V,V; may be repeated")
    add("--drop-missing", action="store_true", help="drop rows with a gap or a negative time")
    add("--censor-missing", action="store_true", help="a blank or missing status is a censoring")
    add("--match-case", action="store_true", help="keep labels such as AA and Aa, 1 and 1.0, apart")
    add("--decimal", choices=get_args(Decimal), help="the decimal mark, if 1,234 leaves it open")
    add("--date-order", choices=get_args(DateOrder), help="if 01/02/2020 leaves it open")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="if it is neither Unicode nor Windows-1252")

    add = parser.add_argument_group("estimates").add_argument

    def number(flag: str, hint: Any, metavar: str, text: str, default: Any = None) -> None:
        add(flag, metavar=metavar, type=_checked(hint), default=default, help=text)

    add("--at", metavar="T,T,...", type=_times, action="extend", help="default: round times")
    number("--level", Probability, "P", "of the intervals (default 0.95)", 0.95)
    add(
        "--interval",
        choices=("log-log", "log", "linear"),
        default="log-log",
        help="the scale of KM's intervals (default log-log)",
    )
    add(
        "--quantile-rule",
        choices=("first", "midpoint"),
        default="first",
        help="the median where KM stays at 0.5: the start of that plateau (default), or its middle",
    )
    number("--given", NonNegative, "T", "with --entry, condition on survival past T")
    number(
        "--critical-value",
        NonNegative | Literal["auto"],
        "D",
        "SAKM's (default 6); auto calibrates it at 5%% for each group",
        6.0,
    )
    number("--threshold", NonNegative, "T", "add SFKM, with an exponential tail from T")
    add(
        "--averaged-tail",
        action="store_true",
        help="add KM with a tail averaged over thresholds and families (simkm's own method)",
    )
    add(
        "--pooling",
        choices=("hazard", "survival"),
        help="what that tail averages (default hazard); survival does better on real data",
    )
    add("--smoothed", action="store_true", help="add the Weibull-smoothed KM")
    number("--weighted", Positive, "U", "add the weighted KM, with weights chosen on [0, U]")
    limit = f"or 0 beyond {MOST_SIMULATED_ROWS:,} rows"
    number("--resamples", Natural, "B", f"for bootstrap intervals (default {RESAMPLES}, {limit})")
    number("--null-samples", Natural, "B", f"for the tail's test (default {NULL_SAMPLES}, {limit})")
    number("--seed", Natural, "N", "of both simulations (default 0)", 0)

    add = parser.add_argument_group("backtest").add_argument
    add("--backtest", action="store_true", help="cut follow-up short, and score each tail")
    add("--cuts", metavar="P,P", type=_shares, help="shares of the deaths (default 0.5,0.7)")
    number("--until", Positive, "T", "the last time to compare at (default: while KM is precise)")
    add("--estimator", metavar="NAME", action="append", help="add one by name, or file.py:function")

    add = parser.add_argument_group("output").add_argument
    add("--format", choices=("table", "csv", "json"), default="table", help="default: table")
    add(
        "--plot",
        metavar="IMAGE",
        nargs="?",
        const="fit.png",
        help="draw the curves in IMAGE (default fit.png), and the scans beside it",
    )
    return parser


def _checked(hint: Any) -> Callable[[str], Any]:
    """A converter whose complaint argparse opens with the name of the flag."""

    def checked(text: str) -> Any:
        try:
            return convert(hint, text, "it")
        except InputError as error:
            raise ArgumentTypeError(str(error).removeprefix("it ")) from None

    return checked


def _times(text: str) -> list[float]:
    if re.search(r"[0-9],0[0-9]", text):
        raise ArgumentTypeError(f"commas part the times, so write {text!r} with none in a number")
    return [_checked(NonNegative)(part) for part in text.strip(", ").split(",")]


def _shares(text: str) -> tuple[float, ...]:
    return tuple(_checked(Probability)(part) for part in text.strip("[], ").split(","))


def _image_path(text: str) -> Path:
    path = Path(text).expanduser()
    if text.endswith(("/", os.sep)) or path.is_dir():
        return path / "fit.png"
    if not path.suffix:
        return path.with_suffix(".png")
    if path.suffix.lower() not in _IMAGE_SUFFIXES:
        raise InputError(f"--plot writes {', '.join(_IMAGE_SUFFIXES)}, not {path.suffix!r}")
    return path
