"""Each point of a search is an ordinary run of the study, with a seed of its own.

So no two points share random numbers, whatever the key. With `out` each run has a folder, and a
search continues by being repeated: it asks for the same runs, and finds them done.
"""

import json
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from simkm.core.errors import InputError, TimeLimit
from simkm.core.notes import hushed
from simkm.core.settings import convert
from simkm.engine.config.exclusion import NothingLeft
from simkm.engine.config.options import Options
from simkm.engine.plan.study import Study
from simkm.engine.run import run
from simkm.engine.storage.files import CHECKPOINT, RESULT, SWEEP, replacing
from simkm.engine.storage.locks import locked
from simkm.solving.axis import Axis
from simkm.solving.evidence import Request
from simkm.solving.question import Question

SURVEY = "survey"
_QUESTION, _POINTS = "question.json", "points"
# Keys of a run whose work the search does itself.
_REPLACED = ("replicates", "target_mcse", "target_variable", "part", "parts")
_OWN = ("out", "progress", "max_time")


class Run(NamedTuple):
    """`result` is None where `exclude` left nothing to run."""

    request: Request
    seed: int
    result: xr.Dataset | None


class Runner:
    """Runs one study at any value of the varied key."""

    def __init__(self, base: Any, question: Question, overrides: Mapping[str, Any]) -> None:
        for key in overrides.keys() & set(_REPLACED):
            raise InputError(f"solve takes no {key}: give precision, or max_replicates")
        if question.vary in (*_REPLACED, *_OWN, "seed", "jobs", "max_replicates"):
            raise InputError(f"vary must be a key of the design, and {question.vary} is none")
        own = {key: overrides[key] for key in _OWN if overrides.get(key) is not None}
        self.options: Options = convert(Options, own, "")
        self.folder = None if self.options.out is None else Path(self.options.out).expanduser()
        if self.folder is None and self.options.max_time is not None:
            raise InputError("max_time needs out, the folder in which the search is saved")
        self._deadline = time.monotonic() + float(self.options.max_time or math.inf)
        self._has_computed = False
        self._question = question
        cleared = dict.fromkeys((*_REPLACED, *_OWN)) | {"progress": False}
        # The study is also tried without a folder, where there is nothing to update.
        self._of_points = {key: overrides[key] for key in overrides.keys() & {"update"}}
        others = {key: value for key, value in overrides.items() if key not in self._of_points}
        self.study = self._checked(base, others | cleared)
        self.config = self.study.config
        low, high = question.between
        self.axis = Axis(low, high, self._is_whole() if question.whole is None else question.whole)

    @contextmanager
    def folder_claimed(self) -> Iterator[None]:
        """The folder belongs to one question. Each of its runs sees to the study itself."""
        if self.folder is None:
            yield
            return
        ours = self._question.subject | {"whole": self.axis.whole, "seed": self.config["seed"]}
        with locked(self.folder):
            _refuse_other_work(self.folder, ours)
            with replacing(self.folder / _QUESTION) as file:
                file.write(json.dumps(ours).encode())
            yield

    def run(
        self, request: Request, number: int, group: str, without: Sequence[Mapping[str, Any]] = ()
    ) -> Run:
        """The `number`-th point of a design, stored under `group`. `without` excludes others."""
        # 48 bits, which a result's floats hold exactly.
        words = np.random.SeedSequence([self.config["seed"], number]).generate_state(1, np.uint64)
        seed = int(words[0]) >> 16
        keys: dict[str, Any] = {"replicates": request.replicates, "seed": seed, **self._of_points}
        if without:
            keys["exclude"] = [*self.config.get("exclude", ()), *without]
        if self.folder is not None:
            name = f"{number}_at_{request.value:.10g}_x{request.replicates}"
            keys |= self._kept_in(self.folder / _POINTS / group / name)
        try:
            return Run(request, seed, self._result(request.value, keys))
        except InputError as error:
            if "out" in keys and str(keys["out"]) in str(error):
                raise InputError(str(error).replace(str(keys["out"]), str(self.folder))) from None
            raise InputError(f"at {self._question.vary}={request.value:g}: {error}") from error

    def _kept_in(self, out: Path) -> dict[str, Any]:
        """The keys that store a run. However short the time, one run is begun."""
        if (out / RESULT).exists() or self._deadline == math.inf:
            return {"out": out}
        left = self._deadline - time.monotonic()
        if left <= 0 and self._has_computed:
            raise TimeLimit("max_time is over; the same command continues from the saved points")
        self._has_computed = True
        return {"out": out, "max_time": max(left, 0.001)}

    def _result(self, value: float, keys: Mapping[str, Any]) -> xr.Dataset | None:
        number = int(value) if self.axis.whole else float(value)
        try:
            with hushed():
                return run(self.study, **{self._question.vary: number}, **keys)
        except NothingLeft:
            return None

    def _checked(self, base: Any, overrides: Mapping[str, Any]) -> Study:
        """The study at its lower bound, once it is known to be sound at both."""
        studies, vary = [], self._question.vary
        for bound in self._question.between:
            number = int(bound) if bound.is_integer() else bound
            try:
                studies.append(Study(base, **{**overrides, vary: number}))
            except NothingLeft:
                continue
            except InputError as error:
                raise InputError(f"at {vary}={number}: {error}") from error
        if not studies:
            raise InputError(f"exclude leaves no design at either bound of {vary}")
        return studies[0]

    def _is_whole(self) -> bool:
        """Whether a fraction breaks what works with a whole number, be it in a user's function."""
        if not self._question.has_whole_bounds:
            return False
        low, high = map(int, self._question.between)
        for value in ((low + high) // 2, high - 1, low):
            with_whole = self._fits(value)
            if self._fits(value + 0.5) < with_whole:
                return True
            if with_whole > 0:
                break
        return False

    def _fits(self, value: float) -> int:
        """How many estimators and designs answer in a few replicates; -1 if none can run."""
        try:
            with hushed():
                result = run(self.study, **{self._question.vary: value}, replicates=8)
        except InputError:
            return -1
        return int((result["failures"] < result["replicate_count"]).sum())


def _refuse_other_work(folder: Path, ours: Mapping[str, Any]) -> None:
    remedy = "give another out, or remove the folder"
    if not (folder / _QUESTION).exists():
        if any((folder / name).exists() for name in (RESULT, CHECKPOINT, SWEEP)):
            raise InputError(f"{folder} holds other work than a search: {remedy}")
        return
    if not (folder / RESULT).exists() and {x.name for x in folder.glob(f"{_POINTS}/*")} <= {SURVEY}:
        # A refused search, as for a misspelt variable, left only a survey, which serves any.
        return
    try:
        theirs = dict(json.loads((folder / _QUESTION).read_bytes()))
    except (ValueError, TypeError):
        raise InputError(f"{folder / _QUESTION} is damaged: {remedy}") from None
    for key, value in ours.items():
        if theirs.get(key) != value:
            difference = f"{key} is {theirs.get(key)} there and {value} here"
            raise InputError(f"{folder} holds a different search ({difference}): {remedy}")
