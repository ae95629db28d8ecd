"""Whole commands, in today's code and in the release that SIMKM_RELEASE_PYTHON has."""

import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from timing import Cost, cost_of

# Each side's Python, and what it changes in the environment.
SIDES = {"": (sys.executable, {})}
if python := os.environ.get("SIMKM_RELEASE_PYTHON"):
    SIDES["release_"] = str(Path(python).absolute()), {"PYTHONPATH": ""}


def simkm_cost(side: str, words: Sequence[str], **environment: str) -> Cost:
    """In a new folder, so that neither checkpoints nor the other side's code are found there."""
    python, changes = SIDES[side]
    with tempfile.TemporaryDirectory() as folder:
        return cost_of([python, "-m", "simkm", *words], folder, **changes, **environment)


def with_gains(figures: dict[str, float]) -> dict[str, float]:
    """Add the release's time over today's, wherever both are known."""
    times = [key for key in figures if key.endswith("_seconds") and f"release_{key}" in figures]
    names = [key.removesuffix("_seconds") for key in times]
    return figures | {
        f"{name}_gain": figures[f"release_{name}_seconds"] / figures[f"{name}_seconds"]
        for name in names
    }
