"""Forward, backward and stepwise selection of the terms of a Cox model."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import chdtrc

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.errors import InputError, raise_first
from simkm.core.notes import warn
from simkm.core.values import NonNegative, Probability
from simkm.inference.cox.model import CoxFit, fit_cox, read_cox
from simkm.inference.cox.partial_likelihood import CoxEstimator, PartialLikelihood, Ties
from simkm.inference.fitting.covariates import ModelColumns
from simkm.inference.fitting.hypotheses import Hypothesis, only, statistic
from simkm.inference.fitting.newton import Maximum, maximise
from simkm.inference.fitting.regression import Populations
from simkm.parts.method import ScalarBatch
from simkm.parts.source import DataShape
from simkm.samples.block import Block
from simkm.samples.columns import Columns

Direction = Literal["forward", "backward", "stepwise", "backward_stepwise"]
Criterion = Literal["likelihood_ratio", "wald", "score", "aic"]


class CoxSelection(CoxEstimator, kind="cox_selection"):
    """How often each covariate is selected; `select_cox` has the settings.

    Parameters
    ----------
    covariates : list of str, optional
        The candidates. By default, all of the study's covariates.
    populations : {"compare", "pool", "target"}, optional
        As for `Cox`, but the default is "target". Compared populations are in every model.
    strata : str or list of str, optional
        As for `Cox`.
    ties, direction, criterion, alpha, penalty
        As for `simkm.select_cox`.

    Examples
    --------
    >>> from simkm.inference import CoxSelection
    >>> CoxSelection(direction="backward", criterion="aic").penalty
    2.0
    """

    direction: Direction = "stepwise"
    criterion: Criterion = "likelihood_ratio"
    alpha: Probability = 0.05
    penalty: NonNegative = 2.0

    _diagnostic_dimensions = {"selected": "covariate"}  # noqa: RUF012

    def _check(self) -> None:
        if self.criterion == "aic" and self.alpha != CoxSelection.alpha:
            warn("alpha has no effect on criterion='aic', which charges penalty")
        if self.criterion != "aic" and self.penalty != CoxSelection.penalty:
            warn("penalty has an effect only on criterion='aic'")

    def _default_use(self, shape: DataShape) -> Populations:
        return "target"

    def _check_names(self, names: tuple[str, ...]) -> None:
        if not names:
            raise InputError(f"{self.kind} needs a study with covariates to select from")

    def _fit(self, block: Block) -> ScalarBatch:
        regressors = self._regressors
        design, first = ModelColumns.of_columns(regressors.names), len(regressors.compared)
        search = Search(self, self._likelihood(block), design, forced=first)
        selected = np.zeros((block.rows, regressors.available))
        selected[:, regressors.places] = search.path[-1][:, first:]
        selected[list(search.failures)] = np.nan
        return ScalarBatch(
            failures=search.failures,
            diagnostics={"selected": selected, "model_size": selected.sum(axis=1)},
        )


class Search:
    """The search in every row of a block. `path` holds each round's terms, by (row, term).

    The first `forced` terms are in every model.
    """

    def __init__(
        self,
        rule: CoxSelection,
        likelihood: PartialLikelihood,
        design: ModelColumns,
        forced: int = 0,
    ) -> None:
        self.rule, self.likelihood, self.forced = rule, likelihood, forced
        terms, size = design.terms, len(design.names)
        self.columns = np.array([np.isin(range(size), places) for places in terms.values()])
        self.part_of = np.array([[design.is_part_of(a, b) for b in terms] for a in terms])
        self.failures: dict[int, str] = {}
        rows = np.arange(len(likelihood.start))
        self.path = [np.full((rows.size, len(terms)), rule.direction.startswith("backward"))]
        self.path[0][:, :forced] = True
        self.statistics: list[Floats] = []
        while rows.size:
            rows = self._move(rows)

    def _move(self, rows: Ints) -> Ints:
        """Add or drop one term in each row that calls for it, and return those rows."""
        included, df = self.path[-1][rows], self.columns.sum(axis=1)
        found = self._statistics(rows, included)
        if self.rule.criterion == "aic":
            merit = found - self.rule.penalty * df
        else:
            # Where p-values underflow, the statistic still ranks them.
            pvalue = chdtrc(df, found)
            merit = np.log(self.rule.alpha) - np.log(np.maximum(pvalue, 1e-300))
            merit += np.where(pvalue < 1e-300, found, 0.0)
        gain = np.nan_to_num(np.where(included, -merit, merit), nan=0.0)
        if self.rule.criterion != "aic":
            # A term that has lost its significance goes before another one comes.
            gain[~included & (included & (gain > 0)).any(axis=1, keepdims=True)] = 0.0
        moving = (gain.max(axis=1) > 0) & ~np.isin(rows, list(self.failures))
        rows, term = rows[moving], gain.argmax(axis=1)[moving]
        after, evidence = self.path[-1].copy(), np.full(len(self.path[-1]), np.nan)
        after[rows, term] ^= True
        evidence[rows] = found[moving, term]
        # p-values can lead in a circle. The search ends before it would close one.
        circling = np.any([(past[rows] == after[rows]).all(axis=1) for past in self.path], axis=0)
        after[rows[circling]] = self.path[-1][rows[circling]]
        self.path.append(after)
        self.statistics.append(evidence)
        return rows[~circling]

    def _statistics(self, rows: Ints, included: Bools) -> Floats:
        """The statistic of each term that may come or go, and NaN for the others."""
        # An interaction needs its parts, and so keeps them in.
        may_come = ~included & ~(~included @ self.part_of) & (self.rule.direction != "backward")
        may_go = included & ~(included @ self.part_of.T) & (self.rule.direction != "forward")
        may_go[:, : self.forced] = False
        method = "likelihood_ratio" if self.rule.criterion == "aic" else self.rule.criterion
        found = np.full(included.shape, np.nan)
        current = self._fit(rows, included, self.likelihood.start[rows])
        for term, columns in enumerate(self.columns):
            for allowed, coming in ((may_come, True), (may_go, False)):
                which = np.flatnonzero(allowed[:, term] & self._usable(current))
                if which.size:
                    changed = included[which]
                    changed[:, term] = coming
                    now = current.take(which)
                    other = self._fit(now.rows, changed, np.nan_to_num(now.theta))
                    larger, smaller = (other, now) if coming else (now, other)
                    assert larger.within is not None
                    absent = Hypothesis.of(larger.transform[:, columns] @ larger.within)
                    found[which, term] = statistic(method, larger, smaller.last, absent)
        return found

    def _fit(self, rows: Ints, included: Bools, near: Floats) -> Maximum:
        within = only(self.likelihood.transform[rows], included @ self.columns)
        maximum = maximise(self.likelihood, np.vecdot(within, near[:, None]), rows, within)
        failed = np.flatnonzero(~self._usable(maximum))
        self.failures = maximum.take(failed).failures() | self.failures
        return maximum

    def _usable(self, maximum: Maximum) -> Bools:
        """Only Wald's test needs a finite estimate."""
        return maximum.converged if self.rule.criterion == "wald" else maximum.at_supremum


class Step(NamedTuple):
    """One move of a search, with the test of the term that moved."""

    action: Literal["add", "drop"]
    term: str
    statistic: float
    df: int
    pvalue: float


@dataclass(frozen=True, repr=False, eq=False)
class Selection:
    """The selected terms, the steps that led to them, and their fit."""

    terms: tuple[str, ...]
    steps: tuple[Step, ...]
    fit: CoxFit

    def __repr__(self) -> str:
        moves = [f"{step.action} {step.term} (pvalue={step.pvalue:.3g})" for step in self.steps]
        return "\n".join([f"Selection(terms={list(self.terms)})", *moves])


def select_cox(
    time: Any,
    event: Any,
    X: Any,
    *,
    direction: Direction = "stepwise",
    criterion: Criterion = "likelihood_ratio",
    alpha: float = 0.05,
    penalty: float = 2.0,
    ties: Ties = "efron",
    strata: Any = None,
    entry: Any = None,
    data: Any = None,
    counts: Any = None,
) -> Selection:
    """Choose among the terms of `X` one move at a time.

    A factor's columns move together, and an interaction is in the model only with its parts.
    The final fit's standard errors and p-values take no account of the search.

    Parameters
    ----------
    time, event, X, ties, strata, entry, data, counts
        As for `cox`.
    direction : {"stepwise", "forward", "backward", "backward_stepwise"}
        "forward" starts with no terms and adds; "backward" starts with all and drops.
        "stepwise" and "backward_stepwise" start likewise, and move both ways.
    criterion : {"likelihood_ratio", "wald", "score", "aic"}
        The test whose p-value is compared with `alpha`; or "aic", to minimise -2 loglik +
        `penalty` times the number of coefficients.
    alpha : float
        The level at which a term comes or goes.
    penalty : float
        2 gives Akaike's criterion.

    Returns
    -------
    Selection
        The selected `terms`, the `steps` that led to them, and their `fit`.

    Examples
    --------
    >>> from simkm import select_cox
    >>> from simkm.datasets import load
    >>> select_cox("days", "died", "age + group", data=load("kidney_transplant")).terms
    ('age',)
    """
    rule = CoxSelection(
        direction=direction, criterion=criterion, alpha=alpha, penalty=penalty, ties=ties
    )
    given = Columns(time, event, entry, data=data, counts=counts)
    sample, design, labels = read_cox(given, X, strata)
    if not design.terms:
        raise InputError("there is nothing to select from: X has no covariates")
    search = Search(rule, PartialLikelihood(sample, design.names, rule.ties), design)
    raise_first(search.failures)
    terms, steps = list(design.terms), []
    for before, after, found in zip(search.path, search.path[1:], search.statistics, strict=False):
        for i in np.flatnonzero(before[0] != after[0]):
            df, value = len(design.terms[terms[i]]), float(found[0])
            action: Literal["add", "drop"] = "add" if after[0, i] else "drop"
            steps.append(Step(action, terms[i], value, df, float(chdtrc(df, value))))
    selected = tuple(term for term, kept in zip(terms, search.path[-1][0], strict=True) if kept)
    design, columns = design.keeping(selected)
    assert sample.covariates is not None
    sample.covariates = np.ascontiguousarray(sample.covariates[:, :, columns])
    return Selection(selected, tuple(steps), fit_cox(sample, design, labels, rule.ties))
