"""How to run a result's study again."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from simkm.core.shell import command_line
from simkm.core.user_code import is_reference
from simkm.engine.storage.sweep_file import read_sweep
from simkm.reports.page.markup import Html, foldable, tag
from simkm.reports.page.solutions import search_command
from simkm.reports.solved import is_solved
from simkm.reports.stored import Stored
from simkm.reports.text import listed


def repetition(stored: Stored, file: Path | None) -> Iterator[Html]:
    """`file` is where the result is stored, if it is."""
    if not stored.config:
        yield tag("p", "This result does not hold its study's config.")
        return
    if stored.has_lost_texts:
        yield tag("p", "Results were joined, and all that follows is of the first alone.")
    is_sweep = "swept" in stored.data.attrs
    yield from _of_sweep(file) if is_sweep else _of_run(stored, file)
    config = yaml.safe_dump(
        stored.config, sort_keys=False, default_flow_style=None, width=100, allow_unicode=True
    )
    # Reading the file would take this for a reference to another key.
    text = tag("pre", config.replace("${", r"\${"), class_="more")
    yield foldable(text, "Show the first job's config" if is_sweep else "Show the config")
    if changes := stored.data.attrs.get("updated"):
        yield tag("p", f"This result is an update of an earlier one in its folder: {changes}.")
    if versions := stored.lines("versions"):
        yield tag("p", tag("small", f"Computed with {'; '.join(versions)}."))


def _of_run(stored: Stored, file: Path | None) -> Iterator[Html]:
    study = str(file.resolve()) if file else "study.yaml"
    code = dict.fromkeys(x.rpartition("#")[0] for x in _references(stored.config))
    if nameless := [x.rpartition(":")[2] for x in code if "<" in x or x.startswith("object of ")]:
        words = f"No command can load {listed(nameless)}, which cannot be imported by its name."
        yield tag("p", f"{words} To repeat the study, run again the code that made it.")
        return
    sentences = [] if file else ["Save the config below as study.yaml."]
    if in_session := [x.rpartition(":")[2] for x in code if x.startswith("__main__:")]:
        sentences.append(f"Run this line in Python, after you have defined {listed(in_session)}.")
        command = f"simkm.run({study!r}, out='again')"
    else:
        command = command_line(["simkm", "run", f"study={study}", "out=again"])
    if is_solved(stored):
        command = search_command(stored, study, in_python=bool(in_session))
        sentences.append("The config has the varied key at a bound, which the search replaces.")
    if places := dict.fromkeys(x.rpartition(":")[0] for x in code if "__main__:" not in x):
        sentences.append(f"The study's own code must be at hand: {listed(places)}.")
    sentences.append("This repeats one run on the same data, without any later selection or join.")
    yield tag("p", " ".join(sentences))
    yield tag("pre", command)


def _of_sweep(file: Path | None) -> Iterator[Html]:
    if file is None or not (jobs := read_sweep(file.parent).jobs):
        yield tag("p", "The sweep's commands are in sweep.json, in the sweep's folder.")
        return
    yield tag("p", "This ran the sweep. With another out, it runs again on the same data.")
    yield tag("pre", "\n".join(dict.fromkeys(job.command for job in jobs)))


def _references(value: Any) -> Iterator[str]:
    """The stored names of the user's functions and objects."""
    if is_reference(value):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _references(item)
