"""The probes that a study needs before it can be planned, and what each is known by."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from simkm.engine.plan.designs import DesignGroup
from simkm.parts.probe import Finding, Probe, finding_key
from simkm.parts.source import DataSource


class NamedProbe(NamedTuple):
    probe: Probe
    source: DataSource
    # The key of the method that it calls, or the source's own.
    part: str
    # As a message names that part, such as "estimators.mine".
    label: str


class StudyProbes:
    """A part is probed once on each source, and again only where its grid or level differs."""

    def __init__(self, groups: Sequence[DesignGroup]) -> None:
        self.by_key: dict[str, NamedProbe] = {}
        # By the position of each group, the key of each part's probe.
        self.of_groups: dict[int, dict[str, str]] = {}
        self._settings_met: dict[str, list[object]] = {}
        self._parts_met: set[str] = set()
        methods: dict[str, list[object]] = {}
        for group in groups:
            methods.setdefault(group.source.identity, []).extend(
                estimator for _, estimator in group.estimators.values()
            )
        for position, group in enumerate(groups):
            source, keys = group.source, self.of_groups.setdefault(position, {})
            if (probe := source.probe(methods[source.identity])) is not None:
                keys[source.part] = self._add(NamedProbe(probe, source, source.part, "generator"))
            for part, (label, estimator) in group.estimators.items():
                if (probe := estimator._probe(group.times, group.levels)) is not None:
                    named = NamedProbe(probe, source, part, f"estimators.{label}")
                    keys[part] = self._add(named, (group.times.tobytes(), group.levels))

    def notes(self, findings: Mapping[str, Finding]) -> list[str]:
        told = (
            note
            for key, (probe, _, _, label) in self.by_key.items()
            if key in findings
            for note in probe.notes(findings[key], label.removeprefix("estimators."))
        )
        return list(dict.fromkeys(told))

    def with_forms_shared(self, findings: Mapping[str, Finding]) -> dict[str, Finding]:
        """Where a function never answered, it has the form that it has in another design."""
        labels = {key: named.label for key, named in self.by_key.items() if key in findings}
        forms = {label: findings[key].form for key, label in labels.items() if findings[key].form}
        return {
            key: replace(findings[key], form=findings[key].form or forms.get(label))
            for key, label in labels.items()
        }

    def _add(self, named: NamedProbe, settings: object = None) -> str:
        key = finding_key(named.source.name, named.part)
        met, setting = self._settings_met.setdefault(key, []), (named.source.identity, settings)
        if setting not in met:
            met.append(setting)
        if number := met.index(setting):
            key = f"{key}/{number}"
        if key not in self.by_key:
            named.probe.is_thorough = named.part not in self._parts_met
            self._parts_met.add(named.part)
            self.by_key[key] = named
        return key
