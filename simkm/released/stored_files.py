"""The headers, layouts and configs of formats 1 and 2, in the form that they have today."""

from typing import Any

from simkm.core import user_code
from simkm.core.errors import InputError
from simkm.released.digest_1 import released_digest


def upgraded_header(header: dict[str, Any]) -> dict[str, Any]:
    """Of a checkpoint. Those formats knew a cell by its position, which stands in for its key."""
    if header["format_version"] > 2:
        return header
    subtrees, pieces = (
        [entry | {"cell": str(entry["cell"])} for entry in header.get(name, [])]
        for name in ("subtrees", "pieces")
    )
    layout, seed = header.get("layout"), header["config"]["seed"]
    return header | {
        "earlier": [header.get("released_fingerprint", header["fingerprint"])],
        "cells_of_format": header["format_version"],
        "data_checks": {f"{k}-{seed}": x for k, x in header.get("data_checks", {}).items()},
        "subtrees": subtrees,
        "pieces": pieces,
        # What their first calls found has no witnesses, and so those calls are made again.
        "findings": {},
        "layout": layout and _upgraded_layout(layout, header.get("findings", {})),
    }


def _upgraded_layout(layout: dict[str, Any], findings: dict[str, Any]) -> dict[str, Any]:
    cells = []
    for position, (scoring, points) in enumerate(layout["cells"]):
        outlines = {k: _upgraded_outline(x) for k, x in scoring["outlines"].items()}
        unit = 1 if str(position) in findings else scoring["rows"]
        scoring = scoring | {"outlines": outlines}
        cells.append({"key": str(position), "scoring": scoring, "points": points, "unit": unit})
    return layout | {"cells": cells}


def _upgraded_outline(outline: dict[str, Any]) -> dict[str, Any]:
    """It serves only to merge and report summaries, which needs no level and no keys."""
    open_ended = outline["own"]
    forms = [{"follows_level": not is_open} for is_open in open_ended]
    kept = {name: value for name, value in outline.items() if name != "own"}
    return kept | {"open_ended": open_ended, "level": 0.95, "methods": [], "forms": forms}


def upgraded_job(job: dict[str, Any]) -> dict[str, Any]:
    """Of an entry in a sweep's file."""
    if "earlier" in job:
        return job
    job = dict(job)
    earlier = job.pop("released_fingerprint", "") or job["fingerprint"]
    return job | {"earlier": [earlier]}


def as_format_1_named(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
    """An estimator's config, to compare with one in which format 1 stored a name and a digest."""
    if "digest" not in theirs or not user_code.is_reference(ours.get("function")):
        return ours
    try:
        digest = released_digest(user_code.resolve(ours["function"]))
    except InputError:
        digest = None
    return ours | {"function": theirs.get("function"), "digest": digest}
