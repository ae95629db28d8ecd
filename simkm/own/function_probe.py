"""The first calls of a user's estimator, which show its form, its randomness and its behaviour."""

import math
import random
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.user_code.calls import Calls
from simkm.own.grid_curves import GridFunctionBatch
from simkm.own.returns import curve_kind, has_a_number, read_curve, read_scalars
from simkm.parts.measuring.answered import TEST_FIELDS
from simkm.parts.probe import Draw, Finding, Probe, Witness, witnesses_differ
from simkm.samples.checksums import data_check
from simkm.samples.drawn import DrawnBlock
from simkm.samples.replicate import StudySettings

# A function that fails on this many replicates is taken to give scalars.
_MOST_TRIES = 100
# A thorough probe keeps so many answers, and asks so many times again.
_WITNESSES, _REPEATS = 3, 2
_COARSE_REPEATS = 12
# Of one answer, a witness keeps this many entries, and this many numbers of each.
_MOST_NUMBERS = 100


class _Reply(NamedTuple):
    """What one call returned. A failure has neither a form nor numbers."""

    form: dict[str, Any] | None = None
    numbers: Mapping[str, list[float]] | None = None
    # Why it could not be read.
    refusal: InputError | None = None
    is_none: bool = False


class _ProbeCall(NamedTuple):
    reply: _Reply
    witness: Witness
    seconds: float
    # The state of NumPy's and of Python's global random streams, if the call changed it.
    global_streams: int | None


@dataclass
class FunctionProbe(Probe):
    """Of a function of one replicate."""

    function: Any
    arguments: Mapping[str, Any]
    grid: Floats
    level: float

    _remedy = "take every random number from data.rng"

    def __call__(self, draw: Draw, earlier: Finding | None) -> Finding:
        was_thorough = earlier is not None and earlier.is_thorough
        is_thorough = self.is_thorough or was_thorough
        wanted = _WITNESSES if is_thorough else 1
        study = StudySettings(self.grid, self.level)
        calls = self._first_calls(draw, study, wanted)
        answered = [call for call in calls if call.reply.form is not None][:1]
        witnesses = list({x.witness[0]: x.witness for x in calls[:wanted] + answered}.values())

        has_changed = earlier is not None and self._contradicts(earlier, draw, calls)
        is_random = earlier is not None and earlier.is_random
        if has_changed or (is_thorough and not was_thorough):
            is_random = self._is_random(draw, study, answered or calls, has_changed, witnesses)
        return Finding(
            form=answered[0].reply.form if answered else None,
            witnesses=witnesses,
            is_thorough=is_thorough,
            basis={name: self._settings()[name] for name in sorted(study.read)},
            is_random=is_random,
            has_changed=has_changed and not is_random,
            seconds=min(call.seconds for call in calls),
        )

    def is_answered_by(self, finding: Finding) -> bool:
        return super().is_answered_by(finding) and self._is_asked_as_in(finding)

    def notes(self, finding: Finding, label: str) -> Iterator[str]:
        if self.is_thorough and finding.is_random:
            yield (
                f"{label} gave different answers to the same replicate, so this result cannot be "
                f"repeated, and stored work cannot be checked against it: {self._remedy}"
            )

    def _settings(self) -> dict[str, Any]:
        return {"grid": self.grid.tolist(), "level": self.level}

    def _is_asked_as_in(self, finding: Finding) -> bool:
        settings = self._settings()
        return all(settings[name] == value for name, value in finding.basis.items())

    def _first_calls(self, draw: Draw, study: StudySettings, wanted: int) -> list[_ProbeCall]:
        """Up to the first answer. Only that is refused; a later wrong one counts as a failure."""
        calls: list[_ProbeCall] = []
        while len(calls) < _MOST_TRIES:
            calls.append(call := self._call(draw, len(calls), study))
            if call.reply.form is not None:
                further = range(len(calls), wanted)
                return calls + [self._call(draw, index, study) for index in further]
            # None may be how the function says that this one fit failed.
            if call.reply.refusal is not None and not call.reply.is_none:
                raise call.reply.refusal
        for call in calls:
            if call.reply.refusal is not None:
                raise call.reply.refusal
        return calls

    def _is_random(
        self,
        draw: Draw,
        study: StudySettings,
        calls: list[_ProbeCall],
        has_changed: bool,
        witnesses: list[Witness],
    ) -> bool:
        """Decisions and counts often repeat by chance, so they are looked at more closely."""
        numbers = [x for _, _, own in witnesses for values in (own or {}).values() for x in values]
        is_coarse = all(math.isnan(x) or float(x).is_integer() for x in numbers)
        repeats = _COARSE_REPEATS if is_coarse and has_changed else _REPEATS
        indices = islice(cycle([calls[0].witness[0], *(x[0] for x in witnesses[1:])]), repeats)
        again = [self._call(draw, index, study) for index in indices]
        if witnesses_differ([call.witness for call in again], witnesses):
            return True
        # A function that seeds the global streams itself leaves them the same each time.
        return is_coarse and again[0].global_streams != calls[0].global_streams

    def _contradicts(self, earlier: Finding, draw: Draw, calls: list[_ProbeCall]) -> bool:
        if earlier.is_random:
            return False
        if not self._is_asked_as_in(earlier):
            # Another grid or level rightly gives other answers, so it is asked as it was then.
            then = self._settings() | earlier.basis
            study = StudySettings(np.array(then["grid"]), then["level"])
            calls = [self._call(draw, index, study) for index, _, _ in earlier.witnesses]
        witnesses = [call.witness for call in calls]
        has_recovered = earlier.form is None and any(call.reply.form for call in calls)
        return has_recovered or witnesses_differ(witnesses, earlier.witnesses)

    def _call(self, draw: Draw, index: int, study: StudySettings) -> _ProbeCall:
        block = draw(index)
        check, before = data_check(block.columns(0).columns), _global_streams()
        begun = time.perf_counter()
        reply = self._reply(block, study)
        seconds, numbers = time.perf_counter() - begun, None
        if reply.numbers is not None:
            kept = islice(reply.numbers.items(), _MOST_NUMBERS)
            numbers = {name: x[:: 1 + len(x) // _MOST_NUMBERS] for name, x in kept}
        after = _global_streams()
        return _ProbeCall(
            reply, (index, check, numbers), seconds, None if after == before else after
        )

    def _reply(self, block: DrawnBlock, study: StudySettings) -> _Reply:
        with Calls() as calls:
            try:
                answer = self.function(block.replicate(0, study), **self.arguments)
            except Exception as error:
                calls.failed(0, error)
                return _Reply()
        try:
            if kind := curve_kind(answer):
                # It must have its grid's length, even if it never read the grid.
                return _curve_reply(answer, kind, study.grid.size)
            return _scalar_reply(answer)
        except InputError as error:
            return _Reply(refusal=error, is_none=answer is None)


class GridFunctionProbe(FunctionProbe):
    """Of a function of (time, event, grid), whose form is known."""

    decides_form = False
    _remedy = "write it as a function of one replicate, which takes them all from data.rng"

    def _reply(self, block: DrawnBlock, study: StudySettings) -> _Reply:
        curves = GridFunctionBatch(self.function, dict(self.arguments), block)
        values = curves.survival(study.grid)[0]
        numbers = None if np.isnan(values).all() else {"values": values.tolist()}
        return _Reply({"curve": "survival", "limits": False}, numbers)


@dataclass
class MissingFunctionProbe(Probe):
    """Of a stored config's function that cannot be loaded. Only a run needs it."""

    problem: str

    decides_form = False

    def __call__(self, draw: Draw, earlier: Finding | None) -> Finding:
        raise InputError(self.problem)


def _global_streams() -> int:
    state: Any = np.random.get_state()  # noqa: NPY002
    return hash((state[1].tobytes(), state[2], random.getstate()))


def _curve_reply(answer: Any, kind: str, size: int) -> _Reply:
    curves = read_curve(answer, kind, size)
    form = {"curve": kind, "limits": "lower" in curves}
    return _Reply(form, {name: values.tolist() for name, values in curves.items()})


def _scalar_reply(answer: Any) -> _Reply:
    numbers = read_scalars(answer)
    if not has_a_number(numbers):
        return _Reply()
    estimated, tested, fields = dict[str | None, None](), dict[str, None](), set[str]()
    for key in numbers:
        field, is_mapped, parameter = key.partition("/")
        fields.add(field)
        if field not in TEST_FIELDS:
            estimated[parameter if is_mapped else None] = None
        elif is_mapped:
            tested[parameter] = None
    form = {
        "curve": None,
        "limits": "lower" in fields,
        "parameters": list(estimated | tested),
        "tests_by_parameter": bool(tested),
        "decides": "reject" in fields,
    }
    return _Reply(form, {name: [number] for name, number in numbers.items()})
