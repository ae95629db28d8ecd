"""Whatever would change the reading of a result's numbers, each in a sentence or two."""

import json
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from simkm.reports.left_out import is_of_a_method, share_left_out
from simkm.reports.numbers import Numbers
from simkm.reports.remarks import borrowed_truths, in_a_sentence, where_each
from simkm.reports.stored import NO_TRUTH, Stored
from simkm.reports.text import label_of, listed, percent, place

_MOST_JOBS = 5
_LOST_NOTES = (
    "Notes that bear on the numbers are missing, since xarray.concat keeps only the first result's "
    "texts. To read them, report each result by itself, or run all as one study or sweep"
)


def cautions(stored: Stored, shown: list[str]) -> list[str]:
    """`shown` are the variables in the page's tables and figures."""
    notes = dict.fromkeys(
        [
            *_notes(stored, "notes_code", "design_code"),
            *_notes(stored, "run_notes_code", "method_code"),
            *_notes_of_attributes(stored),
        ]
    )
    return [
        *_missing_jobs(stored),
        *_counted(stored, "failure", "failed on", "They are left out."),
        *_left_out(stored, shown),
        *_borrowed_truths(stored),
        *_precision(stored),
        *_counted(stored, "warning", "warned on"),
        # A borrowed truth is told above, and only of the estimators that are here.
        *(x for x in notes if "truth_from" not in stored or " is borrowed from " not in x),
    ]


def _missing_jobs(stored: Stored) -> Iterator[str]:
    if jobs := stored.lines("missing"):
        others = [f"{len(jobs) - _MOST_JOBS} more"] if len(jobs) > _MOST_JOBS else []
        yield f"These jobs of the sweep have no result: {listed([*jobs[:_MOST_JOBS], *others])}."


def _share_in_words(stored: Stored, rows: pd.DataFrame) -> str:
    """The largest of the rows' `.share`, and where it is, unless all have it."""
    worst = rows.loc[rows[".share"].idxmax()]
    words = f"{percent(worst['.share'])} of the replicates"
    if rows[".share"].min() == worst[".share"]:
        return words
    keys = [x for x in rows if x in stored.data.dims and rows[x].nunique() > 1]
    return f"up to {words} (at {place({key: rows[key][worst.name] for key in keys})})"


def _by_estimator(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    if "estimator" not in rows:
        rows = rows.assign(estimator="The estimator")
    for label, own in rows.groupby("estimator", sort=False):
        if own[".share"].max() > 0:
            yield str(label), own


def _counted(stored: Stored, what: str, verb: str, *consequence: str) -> Iterator[str]:
    if f"{what}s" not in stored:
        return
    share = stored.data[f"{what}s"] / stored.replicates
    rows = stored.rows(share.notnull(), {".share": share, ".text": stored.texts(f"{what}_code")})
    for label, own in _by_estimator(rows):
        sentences = [f"{label} {verb} {_share_in_words(stored, own)}.", *consequence]
        if message := own[".text"][own[".share"].idxmax()]:
            sentences.append(f"The first message: {message}")
        yield " ".join(sentences)


def _left_out(stored: Stored, shown: list[str]) -> Iterator[str]:
    """Replicates that gave no value, though their fit did not fail."""
    failed = stored.data.get("failures", xr.DataArray(0)) / stored.replicates
    found: dict[tuple[str, str, str], list[str]] = {}
    # A pair lacks what either estimator lacks, which is told already if both are here.
    references = set(stored.texts("reference_code").values.ravel())
    has_references = references <= {"", *np.ravel(stored.data.get("estimator", []))}
    for name in shown:
        variable, share = stored.declared[name], share_left_out(stored, name)
        if not is_of_a_method(stored, name) or (variable.is_paired and has_references):
            continue
        rows = stored.rows(share.notnull(), {".share": share, ".failed": failed})
        for label, own in _by_estimator(rows):
            if (own[".share"] > own[".failed"].fillna(0) + 1e-12).any():
                key = label, _share_in_words(stored, own), variable.subject
                found.setdefault(key, []).append(in_a_sentence(variable))
    for (label, share_words, subject), headings in found.items():
        what = f"{listed(headings)} of {subject}" if subject else listed(headings)
        yield f"{label} gave no value on {share_words}. They are left out of the {what}."


def _borrowed_truths(stored: Stored) -> Iterator[str]:
    if stored.has_values("truth_from"):
        for sentence in borrowed_truths(Numbers.read(stored, ["truth_from"])):
            yield f"{sentence} That is right only if both estimate the same. {NO_TRUTH}"


def _precision(stored: Stored) -> Iterator[str]:
    if "mcse_asked" not in stored or "mcse_reached" not in stored:
        return
    asked, reached = stored.data["mcse_asked"], stored.data["mcse_reached"]
    rows = stored.rows(asked.notnull(), {".asked": asked, ".reached": reached})
    for target, own in rows.groupby(".asked"):
        if short := own[".reached"][own[".reached"] > target].tolist():
            where = f" in {len(short):,} of {len(own):,} designs" if len(own) > 1 else ""
            largest = "not known" if max(short) == float("inf") else label_of(max(short), 2)
            yield (
                f"The precision target_mcse = {label_of(target)} was not reached{where}. The "
                f"largest Monte-Carlo standard error of the target variable is {largest}."
            )


def _notes(stored: Stored, name: str, rows: str) -> Iterator[str]:
    """Each note in the variable `name`, and for which rows of the variable `rows` it holds."""
    if stored.has_values(name):
        numbers = Numbers.read(stored, [x for x in (rows, name) if x in stored])
        texts = numbers.texts(name, lost=json.dumps([_LOST_NOTES]))
        notes = texts.map(lambda text: json.loads(text or "[]"))
        for note in dict.fromkeys(note for own in notes for note in own):
            marks = pd.Series(["This holds" if note in own else "" for own in notes], notes.index)
            where = "" if marks.all() else f" {where_each(numbers, marks)}."
            yield f"{note.rstrip('.')}.{where}"


def _notes_of_attributes(stored: Stored) -> Iterator[str]:
    """Those that an older result has in no variable, and which so follow no selection."""
    in_variables = "".join(stored.mapping("texts").values())
    for note in stored.lines("notes"):
        without_place = re.sub(r"(.*) \((first )?at .*", r"\1", note)
        if not any(json.dumps(x) in in_variables for x in (note, without_place)):
            yield f"{note.rstrip('.')}."
    if "run_notes_code" not in stored:
        yield from (line for line in stored.lines("warnings") if "the generator warned" in line)
