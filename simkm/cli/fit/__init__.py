"""`simkm fit`: the estimators on a user's own data."""

import sys
from collections.abc import Sequence

from simkm.cli.fit.options import FitRequest, parse
from simkm.core.errors import InputError
from simkm.core.notes import printable
from simkm.datasets.subjects import subjects_of
from simkm.io.errors import Note, OptionNeeded
from simkm.io.subjects.survival import Subjects

# The log-rank test and the weights cost the square of the first; the second is how many colours
# a reader can tell apart.
_MOST_GROUPS, _MOST_PLOTTED_GROUPS = 200, 12


def main(argv: list[str]) -> None:
    try:
        request = parse(argv)
        _say(request.notes)
        subjects = subjects_of(request.file, request.layout)
    except OptionNeeded as error:
        raise error.naming_flag() from None
    most = _MOST_GROUPS if request.plot is None else _MOST_PLOTTED_GROUPS
    if len(subjects.labels) > most:
        raise InputError(
            f"--group {printable(' by '.join(request.layout.group))} gives "
            f"{len(subjects.labels):,} groups, beyond the limit of {most}"
            f"{'' if request.plot is None else ' for --plot'}"
        )
    _say(subjects.notes)
    answer = _fitted if request.backtest is None else _backtested
    print(answer(subjects, request))


def _backtested(subjects: Subjects, request: FitRequest) -> str:
    from simkm.cli.fit.backtest import backtest_text

    notes: list[str] = []
    try:
        return backtest_text(subjects, request, notes)
    finally:
        _say(notes)


def _fitted(subjects: Subjects, request: FitRequest) -> str:
    # Imported only now, so that help and a mistake in the file need not wait for Numba.
    from simkm.cli.fit import formats
    from simkm.cli.fit.analysis import analyse

    analysis = analyse(subjects, request.plan)
    _say(analysis.notes)
    if request.format == "csv":
        _say(formats.beside_csv(analysis))
    if request.plot is not None:
        from simkm.cli.fit.figures import write_figures

        _say([f"wrote {path}" for path in write_figures(analysis, subjects.unit, request.plot)])
    return formats.FORMATS[request.format](analysis)


def _say(notes: Sequence[Note]) -> None:
    for note in notes:
        text = note.naming_flag() if isinstance(note, OptionNeeded) else note
        print("simkm: note:", printable(text), file=sys.stderr)
