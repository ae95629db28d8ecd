"""Survival data from a file, or from the packaged data set of that name."""

from pathlib import Path

from simkm.core.errors import InputError, suggestion
from simkm.datasets.catalogue import CATALOGUE, path_of
from simkm.io.formats.files import File
from simkm.io.subjects.layout import Layout
from simkm.io.subjects.survival import Subjects, read_subjects


def subjects_of(file: File, layout: Layout) -> Subjects:
    """A file comes before a data set of the same name, whose columns need no naming."""
    name = str(file)
    if name in CATALOGUE and not Path(name).is_file():
        entry = CATALOGUE[name]
        if entry.time is None:
            raise InputError(f"{name} is a life table, not a sample of survival times")
        layout = layout._replace(time=layout.time or entry.time, event=layout.event or entry.event)
        return read_subjects(path_of(name), layout)
    if name.isidentifier() and len(name) < 100 and not Path(name).exists():
        samples = [known for known, entry in CATALOGUE.items() if entry.time]
        raise InputError(f"no file or data set {name!r}; {suggestion(name, samples)}")
    return read_subjects(file, layout)
