"""A source: the data of replicate i."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

from simkm.core.arrays import Floats
from simkm.core.caching import cached_property
from simkm.core.errors import InputError, suggestion
from simkm.core.settings import Settings, fingerprint, stream_fingerprint
from simkm.lifetimes.designs.covariates import BinaryCovariate
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.probe import Finding, Probe
from simkm.samples.drawn import DrawnBlock
from simkm.samples.outcome import Outcome, require_column

# Part of every result's seed: changing either changes every replicate.
_BLOCK_SUBJECTS = 1 << 17
_MOST_ROWS = 1024


class CovariateShape(NamedTuple):
    # None if only the data can tell.
    is_binary: bool | None
    # Whether it only repeats the column `group`.
    marks_groups: bool = False
    # Whether it is a categorical of numbers, whose codes are other numbers.
    is_recoded: bool = False


@dataclass(frozen=True)
class DataShape:
    """What a method may know of its data before it sees any."""

    # The size of each population, of which the first is the target.
    populations: Mapping[str, int]
    # In the order in which a block's samples hold them.
    covariates: Mapping[str, CovariateShape]
    has_entry: bool
    # How the data arise, if that is known.
    scenario: Scenario | None = None
    # The names of all of a generator's columns.
    columns: Sequence[str] = ()

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        sizes = {name: population.n for name, population in scenario.sources.items()}
        covariates = {
            name: CovariateShape(isinstance(covariate, BinaryCovariate))
            for name, covariate in scenario.covariates.items()
        }
        return cls(sizes, covariates, scenario.entry is not None, scenario)

    def seen_as(self, outcome: Outcome | None) -> Self:
        """The shape for an estimator with this setting `columns`."""
        if self.scenario is not None:
            if outcome is not None:
                raise InputError("columns chooses among a generator's columns, and there is none")
            return self
        names = (outcome or Outcome()).names(self.columns)
        for name in names:
            require_column(name, self.columns)
        return replace(self, has_entry=len(names) > 2)

    def place_of(self, name: str) -> int:
        """Where a block's samples hold a covariate."""
        if name not in self.covariates:
            if self.scenario is None:
                require_column(name, self.columns)
            raise InputError(f"no covariate is named {name!r}; {suggestion(name, self.covariates)}")
        return list(self.covariates).index(name)

    @property
    def target_size(self) -> int:
        return next(iter(self.populations.values()))


class DataSource:
    """Settings under a seed. A subclass gives `subjects`, `shape` and `draw`."""

    # Whether a replicate may take long to draw. Every method's answers are then worth keeping.
    is_slow: ClassVar[bool] = False
    # Whether drawing runs Python for each replicate, so that threads would take turns.
    holds_gil: ClassVar[bool] = False
    # Whether its code can be edited and keep its stream. Answers then carry a checksum of their
    # data, and stay valid wherever the edit draws the same numbers.
    may_be_edited: ClassVar[bool] = False

    def __init__(self, settings: Settings, seed: int) -> None:
        self._settings, self._seed = settings, seed
        # What tells it from every other source under that seed.
        self.identity = fingerprint(settings)

    @property
    def subjects(self) -> int:
        """About how many one replicate has."""
        raise NotImplementedError

    @property
    def shape(self) -> DataShape:
        raise NotImplementedError

    @property
    def scenario(self) -> Scenario | None:
        """The law of the data, if it is known."""
        return None

    def draw(self, start: int, stop: int) -> list[DrawnBlock]:
        """Some replicates of one block, in groups of one shape. They depend on nothing else."""
        raise NotImplementedError

    def probe(self, methods: Iterable[Any]) -> Probe | None:
        """A first call, if only that can show the shape which these methods will meet."""
        return None

    def as_found(self, finding: Finding) -> Self:
        """The source, completed by what its probe found."""
        return self

    def notes(self, methods: Sequence[Any], times: Floats) -> list[str]:
        """What its data do to these methods, with curves read at `times`."""
        return []

    @cached_property
    def stream(self) -> tuple[int, int]:
        """What keys its random numbers."""
        return self._seed, int(stream_fingerprint(self._settings), 16)

    @cached_property
    def rows(self) -> int:
        """Replicates in a block: a power of two, with about 2^17 subjects in all."""
        fitting = _BLOCK_SUBJECTS // self.subjects
        return min(_MOST_ROWS, 1 << max(0, fitting.bit_length() - 1))

    @property
    def name(self) -> str:
        """What answers to its data are kept under."""
        data = f"{self.stream[1]:032x}" if self.may_be_edited else self.identity
        return f"{data[:20]}-{self._seed}"

    @property
    def part(self) -> str:
        """What it tells of its own replicates is kept as if a method of this key had said it."""
        return f"data:{self.identity}"
