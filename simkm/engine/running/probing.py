"""Running a study's probes, and the guard that tells whether a part still behaves as it did."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from simkm.engine.plan.checked import CheckedStudy
from simkm.engine.plan.probes import NamedProbe
from simkm.engine.progress import Progress
from simkm.engine.running.tasks import probe
from simkm.engine.running.worker_choice import ChosenWorkers
from simkm.parts.probe import Finding

_POLL_SECONDS = 0.25
# A function is checked under about this many values of its arguments, at the most.
_MOST_SETTINGS = 4


class Verdict(NamedTuple):
    """On the findings that a checkpoint holds."""

    # Those that it should hold from now on.
    findings: dict[str, Finding]
    # The keys of those that no longer hold, and so void the work that rests on them.
    void: set[str]
    # By the label of each part that has changed: whether it had ever given an answer.
    changed: dict[str, bool]

    @property
    def changes(self) -> list[str]:
        return [
            f"{label} gives other numbers than before, though its code is the same"
            if had_answered
            else f"{label} failed before, and now answers"
            for label, had_answered in self.changed.items()
        ]


class Prober:
    """It runs no probe twice, however many checkpoints it judges."""

    def __init__(self, study: CheckedStudy, workers: ChosenWorkers) -> None:
        self._study, self._probes, self._workers = study, study.probes.by_key, workers
        self._found: dict[str, Finding] = {}
        self._changed_marks: set[str] = set()

    def judge(self, stored: Mapping[str, Finding]) -> Verdict:
        """New parts and designs are probed. Of the rest, only a few designs of each part are."""
        unknown = [key for key in self._probes if not self._serves(key, stored.get(key))]
        self._run([*unknown, *self._spot_checks(stored, set(unknown))], stored)
        changed: set[str] = set()
        while more := (self._changed_marks | changed_marks(stored, self._found)) - changed:
            changed |= more
            self._run(self._affected(stored, changed), stored)
        self._found = {key: self._found.get(key) or stored[key] for key in self._probes}
        self._spread_randomness()

        void = {key for key, finding in stored.items() if finding.behaviour in changed}
        findings = {key: finding for key, finding in stored.items() if key not in void}
        labels: dict[str, bool] = {}
        for key in (key for key in self._probes if key in void):
            had_answered = any(numbers for _, _, numbers in stored[key].witnesses)
            label = self._probes[key].label
            labels[label] = labels.get(label, False) or had_answered
        return Verdict(findings | self._marked(findings), void, labels)

    def _serves(self, key: str, finding: Finding | None) -> bool:
        named = self._probes[key]
        is_of_source = finding is not None and finding.source == named.source.identity
        return is_of_source and named.probe.is_answered_by(finding)  # type: ignore[arg-type]

    def _spot_checks(self, stored: Mapping[str, Finding], unknown: set[str]) -> list[str]:
        """For each label: the first design of some of its settings, and its last design."""
        together: dict[tuple[str, str], list[str]] = {}
        for key, named in self._probes.items():
            if key not in unknown and not stored[key].is_random:
                together.setdefault((named.label, stored[key].behaviour), []).append(key)
        checks = []
        for keys in together.values():
            firsts = [*{self._probes[key].part: key for key in reversed(keys)}.values()][::-1]
            is_source = self._probes[keys[0]].part == self._probes[keys[0]].source.part
            step = len(firsts) if is_source else math.ceil(len(firsts) / _MOST_SETTINGS)
            checks += [keys[0], *firsts[::step], keys[-1]]
        return checks

    def _affected(self, stored: Mapping[str, Finding], marks: set[str]) -> list[str]:
        """The probes of parts that have changed, and all probes on a source that has."""
        own = {key for key in self._probes if key in stored and stored[key].behaviour in marks}
        parts = {self._probes[key].part for key in own}
        return [key for key, x in self._probes.items() if key in own or x.source.part in parts]

    def _run(self, keys: Iterable[str], stored: Mapping[str, Finding]) -> None:
        by_source: dict[str, dict[str, NamedProbe]] = {}
        for key in keys:
            if key not in self._found:
                named = self._probes[key]
                by_source.setdefault(named.source.identity, {})[key] = named
        if not by_source:
            return
        waiting, pool = list(by_source.values())[::-1], self._workers.pool
        with closing(Progress("first calls", self._study.options.progress, "designs")) as progress:
            progress.total = len(waiting)
            while progress.done < progress.total:
                while waiting and pool.has_room():
                    probes = waiting.pop()
                    earlier = {key: stored[key] for key in probes if key in stored}
                    pool.submit(probe, self._workers.parcel(probes), earlier)
                if (findings := pool.answer(_POLL_SECONDS)) is not None:
                    self._accept(findings, stored)
                    progress.advance(1)

    def _accept(self, findings: Mapping[str, Finding], stored: Mapping[str, Finding]) -> None:
        for key, finding in findings.items():
            if finding.has_changed:
                self._changed_marks.add(stored[key].behaviour)
            source = self._probes[key].source.identity
            self._found[key] = replace(finding, has_changed=False, source=source)

    def _spread_randomness(self) -> None:
        """It is looked for in one design, and then holds for all."""
        random = {self._probes[key].part for key, x in self._found.items() if x.is_random}
        for key, named in self._probes.items():
            if named.part in random:
                self._found[key] = replace(self._found[key], is_random=True)

    def _marked(self, kept: Mapping[str, Finding]) -> dict[str, Finding]:
        """A new finding takes the mark of those that its part has just confirmed, if any."""
        by_label: dict[str, list[str]] = {}
        for key, named in self._probes.items():
            by_label.setdefault(named.label, []).append(key)
        marked = {}
        for keys in by_label.values():
            confirmed = next((kept[key].behaviour for key in keys if key in kept), None)
            mark = confirmed or self._new_mark(keys[0])
            for key in keys:
                own = kept[key].behaviour if key in kept else mark
                marked[key] = replace(self._found[key], behaviour=own)
        return marked

    def _new_mark(self, key: str) -> str:
        """By content, so that answers are still found after their checkpoint is lost. The marks
        that it replaces count too, since what changed may show in another design."""
        finding = self._found[key]
        content = [key, None if finding.is_random else finding.witnesses]
        text = json.dumps([content, sorted(self._changed_marks)])
        return hashlib.sha256(text.encode()).hexdigest()[:12]


def changed_marks(stored: Mapping[str, Finding], found: Mapping[str, Finding]) -> set[str]:
    """Of the stored findings that later ones contradict."""
    return {x.behaviour for key, x in stored.items() if key in found and x.contradicts(found[key])}
