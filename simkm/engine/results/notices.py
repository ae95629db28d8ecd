"""What the user of a result must be told beside it."""

import json
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simkm.core.environment import are_mixed
from simkm.core.notes import note, warn
from simkm.engine.config.design import place_in_words
from simkm.engine.storage.result_file import lines_of
from simkm.released.results import declarations_of

if TYPE_CHECKING:
    import xarray

_MOST_LINES = 5


def mention_notices(result: "xarray.Dataset", already: Collection[str] = ()) -> None:
    """Failed fits, numbers from only some replicates and mixed machines are never passed over."""
    _tell(note, lines_of(result, "failures"), "the attribute 'failures' lists {} more like these")
    _tell(warn, lines_of(result, "warnings"), "the attribute 'warnings' lists {} more like these")
    _tell(warn, list(_left_out(result)), "{} more estimators leave replicates out")
    mention_notes([line for line in lines_of(result, "notes") if line not in already])
    if are_mixed(environments := result.attrs["versions"].splitlines()):
        note(
            "this result mixes CPUs or library versions, so its last digits may differ from an "
            f"unmixed run's: {'; '.join(environments)}"
        )


def mention_notes(notes: Sequence[str]) -> None:
    _tell(warn, notes, "the attribute 'notes' lists {} more notes")


def hopeless_functions(result: "xarray.Dataset") -> list[str]:
    """The labels of the user's own functions that failed on every replicate."""
    config = json.loads(result.attrs["config"])
    entries = [config, *filter(None, (config.get("scenarios") or {}).values())]
    specs = [x["estimators"] for x in entries if isinstance(x.get("estimators"), dict)]
    own = {k for x in specs for k in x if isinstance(x[k], dict) and "function" in x[k]}
    return [label for label in _always_failed(result) if label in own]


def _always_failed(result: "xarray.Dataset") -> list[str]:
    fitted = result["replicate_count"] - result["failures"]
    most = fitted.max([name for name in fitted.dims if name != "estimator"])
    return [str(label) for label in result["estimator"].values[most.values == 0]]


def _tell(say: Callable[[str], None], lines: Sequence[str], more: str) -> None:
    for line in lines[:_MOST_LINES]:
        say(line)
    if len(lines) > _MOST_LINES:
        say(more.format(len(lines) - _MOST_LINES))


def _left_out(result: "xarray.Dataset") -> Iterator[str]:
    """For each estimator, the largest share of the replicates that each of its numbers lacks."""
    # A count that others fall back on comes before them, since it tells the cause.
    declared = declarations_of(result)
    fallbacks = Counter(name for variable in declared.values() for name in variable.left_out)
    counts = [name for name, variable in declared.items() if variable.bears_on]
    shares = {
        name: (result[name] / result["replicate_count"]).transpose("estimator", ...)
        for name in sorted(counts, key=lambda name: -fallbacks[name])
        if np.nansum(result[name].values)
    }
    failed = (result["failures"] / result["replicate_count"]).transpose("estimator", ...)
    hopeless = _always_failed(result) if np.nansum(result["failures"].values) else []
    for i, label in enumerate(result["estimator"].values):
        told: dict[str, str] = {}
        for name, share in shares.items():
            # With no replicate at all the number is NaN, which speaks for itself.
            some = np.where(share.values[i] < 1, share.values[i], 0)
            if some.max() > 0:
                index = zip(
                    share.dims[1:], np.unravel_index(some.argmax(), some.shape), strict=True
                )
                place = place_in_words({str(d): _short(result[d].values[j]) for d, j in index})
                words = f"left out of the {declared[name].bears_on} ({name}, at {place})"
                told.setdefault(f"{100 * some.max():.3g}%", words)
        if label in hopeless:
            yield f"{label} failed on every replicate"
        elif (lost := int((failed.values[i] == 1).sum())) > 0:
            designs = "1 design" if lost == 1 else f"{lost} designs"
            yield f"{label} failed on every replicate of {designs}"
        if told:
            listed = (
                f"up to {share} of the replicates are {words}" for share, words in told.items()
            )
            yield f"{label}: {'; '.join(listed)}"


def _short(label: Any) -> Any:
    return f"{label:.6g}" if isinstance(label, float) else label
