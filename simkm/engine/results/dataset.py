"""From a study's finished forests to its dataset, and to what its user should be told."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from simkm.core.notes import note, printable
from simkm.engine.results.assemble import Piece, assemble, pieces_of
from simkm.engine.storage.forest import Forest, covered, total
from simkm.engine.storage.result_file import attributes, failures_of
from simkm.engine.study.cell import Placed
from simkm.engine.study.design import place_in_words
from simkm.engine.study.plan import Plan
from simkm.measures.summaries import Totals

if TYPE_CHECKING:
    import xarray

_MOST_NOTES = 5


def dataset_of(
    plan: Plan, forests: Sequence[Forest], environments: Iterable[str]
) -> "xarray.Dataset":
    pieces: list[Piece] = []
    failures: list[str] = []
    for placed, forest in zip(plan.cells, forests, strict=True):
        totals, replicates = total(forest), covered(forest)
        pieces += pieces_of(placed, totals, replicates)
        failures += _failures(placed, totals, replicates)
    order: dict[str, list[Any]] = {"estimator": plan.labels}
    for name in dict.fromkeys(name for point in plan.points for name in point.labels):
        labels = (point.labels[name] for point in plan.points if name in point.labels)
        order[name] = list(dict.fromkeys(labels))
    attrs = attributes(plan.claim.config, plan.claim.fingerprint, environments, failures)
    return assemble(pieces, order).assign_attrs(attrs)


def _failures(placed: Placed, totals: Totals, replicates: int) -> Iterator[str]:
    told = set()
    for labels, places in placed.points:
        for family, rows in places.items():
            failures = totals[f"{family}/bookkeeping/failures"]
            for label, row in rows.items():
                if failures.note[row] and (family, row) not in told:
                    told.add((family, row))
                    index, message = failures.note[row]
                    yield printable(
                        f"{label} failed on {failures.arrays[0][row]:,.0f} of {replicates:,} "
                        f"replicates at {place_in_words(labels)}; "
                        f"first on replicate {index}: {message[:500]}"
                    )


def mention_caveats(result: "xarray.Dataset") -> None:
    """Failed fits, and work from several kinds of machine, are never passed over in silence."""
    failures = failures_of(result)
    for line in failures[:_MOST_NOTES]:
        note(line)
    if len(failures) > _MOST_NOTES:
        note(f"the attribute 'failures' lists {len(failures) - _MOST_NOTES} more like these")
    if len(environments := result.attrs["versions"].splitlines()) > 1:
        note(
            "this result mixes CPUs or library versions, so its last digits may differ from an "
            f"unmixed run's: {'; '.join(environments)}"
        )
