"""What a solved study's page says that a run's does not."""

import json

from simkm.core.shell import command_line
from simkm.reports.solved import question_of, shown_labels, solution_remarks, solution_rows
from simkm.reports.stored import Stored


def search_cautions(stored: Stored) -> list[str]:
    """The remarks on the solutions shown, and what the runs nearest to them said."""
    rows, keys = solution_rows(stored)
    told = set(stored.lines("remarks"))
    lines = (x for name in ("notes", "failures", "warnings") for x in stored.lines(name))
    return [
        *solution_remarks(rows, shown_labels(rows, keys)[0]),
        *(f"{x}." for x in lines if x not in told),
    ]


def search_command(stored: Stored, study: str, in_python: bool) -> str:
    """The line that repeats the search."""
    question = question_of(stored)
    if in_python:
        keywords = ", ".join(f"{key}={value!r}" for key, value in question.items())
        return f"simkm.solve({study!r}, {keywords}, out='again')"
    texts = {k: json.dumps(x, separators=(",", ":")).strip('"') for k, x in question.items()}
    words = (f"{key}={text}" for key, text in texts.items())
    return command_line(["simkm", "solve", f"study={study}", *words, "out=again"])
