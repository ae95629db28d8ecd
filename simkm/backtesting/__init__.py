"""Cut real follow-up short, extrapolate, and compare with what was later observed."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simkm.backtesting.follow_up import FollowedGroup
from simkm.backtesting.methods import (
    DEFAULT_ESTIMATORS,
    IntervalPlan,
    curve_estimators,
    handling_late_entry,
    predict,
)
from simkm.backtesting.result import Backtest, GroupTrial
from simkm.core.errors import InputError
from simkm.core.notes import warn
from simkm.core.settings import convert
from simkm.core.values import Natural, NonNegative, Positive, Probability, Rule
from simkm.io.text import quoted
from simkm.own.curves import OwnCurve
from simkm.samples.columns import Columns

DeathShare = Annotated[
    float, Rule(lambda x: 0 < x < 1, "a share of the deaths, strictly between 0 and 1")
]


def backtest(
    time: ArrayLike | str,
    event: ArrayLike | str,
    *,
    cuts: Sequence[float] | float = (0.5, 0.7),
    estimators: Any = None,
    group: Any = None,
    entry: ArrayLike | str | None = None,
    given: float | None = None,
    until: float | None = None,
    level: float = 0.95,
    resamples: int = 200,
    seed: int = 0,
    data: Any = None,
    counts: ArrayLike | str | None = None,
) -> Backtest:
    """How well would each estimator have predicted these data, had follow-up ended sooner?

    Everyone is censored at a cut, and each estimator is fitted to what is left. Its curve is
    compared with the Kaplan-Meier curve of the uncut data, at three evenly spaced later times.
    One data set can show that a method fails, but cannot rank close rivals.

    Parameters
    ----------
    time, event : array_like or str
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    cuts : sequence of float
        Shares of the deaths. A cut lies halfway between the death by which that share has
        happened and the next later one.
    estimators : sequence or mapping, optional
        Estimators of a survival curve, in any form that a study takes, your own functions
        included. By default Kaplan-Meier, SAKM, both averaged tails and the Weibull model.
    group : array_like or str, optional
        Each group is tested by itself, at cuts of its own.
    entry : array_like or str, optional
        Times of late entry. Every curve is then conditional on survival to the first entry, and
        estimators that cannot handle late entry are left out, with a warning.
    given : float, optional
        With `entry`: condition on survival past this time instead.
    until : float, optional
        The last time of comparison. By default it is the latest death at which 15 subjects and 5%
        of the sample are at risk, and the observed curve's standard error is at most 0.06.
    level : float
        The level of all intervals.
    resamples, seed : int
        For the bootstrap of estimators that have no interval of their own; 0 resamples skips it.
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name. Your
        own function can read its other columns.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------
    Backtest
        It prints as a table, and has `to_xarray` and `plot`.

    Examples
    --------
    >>> import simkm
    >>> pbc = simkm.datasets.load("pbc")
    >>> trial = simkm.backtest("days", "died", data=pbc, estimators=["km", "averaged_survival"])
    >>> trial.to_xarray()["error"].round(2).values.tolist()
    [0.26, 0.06]
    """
    shares = convert(tuple[DeathShare, ...], cuts, "cuts")
    if not 0 < len(shares) == len(set(shares)):
        raise InputError("cuts must hold at least one share of the deaths, and none twice")
    until, level = convert(Positive | None, until, "until"), convert(Probability, level, "level")
    resamples, seed = convert(Natural, resamples, "resamples"), convert(Natural, seed, "seed")
    methods = curve_estimators(DEFAULT_ESTIMATORS if estimators is None else estimators, level)

    columns = Columns(time, event, entry, data=data, counts=counts)
    if given is not None:
        if entry is None:
            raise InputError("given moves the start past a time of few entries, so it needs entry")
        given = columns.tied(convert(NonNegative, given, "given"))
    are_read = any(isinstance(method, OwnCurve) for method in methods.values())
    others = _other_columns(columns, time, event, entry, counts) if are_read else {}
    groups = _groups(columns, others, group, given)
    if any(own.entry is not None for own in groups.values()):
        methods = handling_late_entry(methods)

    # Every group is checked before any is fitted, since a user's function may be slow.
    planned = {}
    for label, own in groups.items():
        try:
            planned[label] = own.cuts(shares, until)
        except InputError as error:
            raise InputError(f"{_prefix(label)}{error}") from None
        if doubt := own.doubt(planned[label]):
            warn(f"{_prefix(label)}{doubt}")

    trials = {}
    for label, own in groups.items():
        rest = [other for other in groups.values() if other is not own]
        predictions = {
            name: [
                predict(
                    method,
                    [own, *rest],
                    cut,
                    IntervalPlan(level, resamples, seed),
                    f"{_prefix(label)}{quoted(name)} at the cut {cut.share:g}",
                )
                for cut in planned[label]
            ]
            for name, method in methods.items()
        }
        trials[label] = GroupTrial(own, planned[label], predictions)
    return Backtest(trials, level)


def _other_columns(columns: Columns, *outcome: Any) -> dict[str, NDArray[Any]]:
    """By subject. The outcome's own columns would tell what happened after a cut."""
    hidden = {"time", "event", "entry", *(x for x in outcome if isinstance(x, str))}
    found = {x: np.asanyarray(columns.named(x, str(x))) for x in columns.names if x not in hidden}
    return {k: columns.repeated(x) for k, x in found.items() if x.shape[:1] == (columns.rows,)}


def _groups(
    columns: Columns, others: dict[str, NDArray[Any]], group: Any, given: float | None
) -> dict[Any, FollowedGroup]:
    """By label, which is None where there are no groups."""
    samples = columns.samples
    entry = None if samples.entry is None else samples.entry[0]
    everyone = FollowedGroup(samples.time[0], samples.event[0], entry, others)
    labels, codes = columns.strata(None) if group is None else columns.labels(group, "group")
    groups = {}
    for code, label in enumerate(labels):
        name = ", ".join(map(str, label)) if isinstance(label, tuple) else label
        if name in groups:
            raise InputError(f"two groups would be labelled {quoted(name)}")
        own = everyone.take(codes == code)
        groups[name] = own if given is None else own.after(given)
    return groups


def _prefix(label: Any) -> str:
    return "" if label is None else f"group {quoted(str(label))}: "
