"""What formats 1 and 2 called a study that holds a user's code, which they hashed otherwise."""

from collections.abc import Callable, Sequence
from typing import Any

from simkm.core.settings import fingerprint, stream_fingerprint
from simkm.engine.config.stored import as_json
from simkm.released.digest_2 import digests_of_format_2


def hash_before_any_call(config: Any) -> None:
    """Format 2 hashed each function before a truth had run and filled its caches."""
    with digests_of_format_2():
        as_json(config)


def of_study(work: list[Any], relabelled: Callable[[], list[Any]]) -> list[str]:
    with digests_of_format_2():
        # A label such as "lambda#51c6ab" holds a digest too.
        if any("#" in str(labels) for labels, *_ in work[1]):
            work = relabelled()
        format_2 = fingerprint(work)
    try:
        return [format_2, stream_fingerprint(work)]
    except Exception:
        # Format 1 could not hash this code, so it has stored nothing of it.
        return [format_2]


def of_cells(points: Sequence[Any], truths: Sequence[Any]) -> list[tuple[str, str]]:
    """Of each point's data and truth. Today's digest passes over more, and a `version` over all of
    a function, but what format 2 kept in two cells must stay in two."""
    with digests_of_format_2():
        return [
            (_with_its_function(point.design), fingerprint(given.study.content()))
            for point, given in zip(points, truths, strict=True)
        ]


def _with_its_function(design: Any) -> str:
    return fingerprint([design.data, design.generator and design.generator.function])
