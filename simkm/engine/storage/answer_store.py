"""Each replicate's answers on disk, in a file for each source and each 1,024 replicates.

A file is replaced whole, so a kill or a full disk leaves it as it was. Only a few are in memory.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from simkm.core.caching import keep_latest
from simkm.core.errors import RunError
from simkm.core.notes import note
from simkm.engine.storage.archives import TornFile, read_archive, write_archive
from simkm.engine.storage.files import ANSWERS
from simkm.engine.storage.known_answers import AnswerEntry, end_to_end
from simkm.engine.storage.merge_tree import Span
from simkm.parts.answers import Answers
from simkm.parts.probe import Finding, finding_key

# No block has more rows, and every block's number of rows divides it.
PAGE_ROWS = 1024
_MOST_UNSAVED_NUMBERS = 1 << 22
_MOST_REMEMBERED = 4

# The name of a source, and the number of a page.
Page = tuple[str, int]


class AnswerStore:
    """It gives only the answers that were made while their part behaved as `findings` say.

    `beside` is a further store to read from, such as that of the whole run for one of its parts.
    """

    def __init__(
        self, folder: Path, findings: Mapping[str, Finding], beside: "AnswerStore | None" = None
    ) -> None:
        self.folder, self._findings, self._beside = folder / ANSWERS, findings, beside
        self.sources = {source for source, _ in self.pages()}
        self._unsaved: dict[Page, list[AnswerEntry]] = {}
        self._unsaved_numbers = 0
        self._remembered: dict[Page, list[AnswerEntry]] = {}

    def holds_any_of(self, source: str) -> bool:
        return source in self.sources or bool(self._beside and self._beside.holds_any_of(source))

    def read(self, source: str, span: Span) -> list[AnswerEntry]:
        """Later entries are the more recent."""
        found = [] if self._beside is None else self._beside.read(source, span)
        if source in self.sources:
            for number in _page_numbers(span):
                entries = (x.within(span) for x in self.current_entries((source, number)))
                found += [entry for entry in entries if entry is not None]
        return found

    def add(self, source: str, entries: Iterable[AnswerEntry]) -> None:
        for entry in entries:
            entry = entry._replace(behaviour=self._behaviour(source, entry.part))
            for number in _page_numbers(entry.span):
                piece = entry.within(Span(number * PAGE_ROWS, (number + 1) * PAGE_ROWS))
                assert piece is not None
                self._unsaved[source, number] = _with(self.entries((source, number)), piece)
            self._unsaved_numbers += sum(x.size for x in entry.answers.arrays.values())
            self.sources.add(source)
        if self._unsaved_numbers > _MOST_UNSAVED_NUMBERS:
            self.save()

    def save(self) -> None:
        for page in list(self._unsaved):
            self.write(page, self._unsaved[page])
            del self._unsaved[page]
        self._unsaved_numbers = 0

    def pages(self) -> Iterator[Page]:
        for path in sorted(self.folder.glob("[!.]*.npz")):
            with suppress(ValueError):
                source, number = path.stem.split(".")
                yield source, int(number)

    def path_of(self, page: Page) -> Path:
        return self.folder / f"{page[0]}.{page[1]}.npz"

    def entries(self, page: Page) -> list[AnswerEntry]:
        if page in self._unsaved:
            return self._unsaved[page]
        if page not in self._remembered:
            self._remembered[page] = _read_page(self.path_of(page))
            keep_latest(self._remembered, _MOST_REMEMBERED)
        return self._remembered[page]

    def current_entries(self, page: Page) -> list[AnswerEntry]:
        return [x for x in self.entries(page) if x.behaviour == self._behaviour(page[0], x.part)]

    def write(self, page: Page, entries: Sequence[AnswerEntry]) -> None:
        try:
            self.folder.mkdir(exist_ok=True)
        except OSError as error:
            raise RunError(f"cannot write {self.folder}: {error.strerror or error}") from error
        arrays = [x for entry in entries for x in entry.answers.arrays.values()]
        header = {"entries": [_described(entry) for entry in entries]}
        self._remembered.pop(page, None)
        # A page that a power cut tears is only computed again, which is not worth a sync for each.
        write_archive(self.path_of(page), header, arrays, synced=False)

    def _behaviour(self, source: str, part: str) -> str:
        finding = self._findings.get(finding_key(source, part))
        return "" if finding is None else finding.behaviour


def _page_numbers(span: Span) -> range:
    return range(span.start // PAGE_ROWS, -(-span.stop // PAGE_ROWS))


def _with(entries: Sequence[AnswerEntry], new: AnswerEntry) -> list[AnswerEntry]:
    """A page with one more entry, which replaces what it overlaps and joins what it touches."""
    others, joined = [], [new]
    for entry in entries:
        is_alike = entry[:3] == new[:3] and entry.behaviour == new.behaviour
        is_near = entry.start <= new.span.stop and new.start <= entry.span.stop
        if is_alike and is_near and entry.answers.settings == new.answers.settings:
            sides = Span(entry.start, new.start), Span(new.span.stop, entry.span.stop)
            joined += [piece for side in sides if (piece := entry.within(side)) is not None]
        else:
            others.append(entry)
    joined.sort(key=lambda entry: entry.start)
    return [*others, joined[0]._replace(answers=end_to_end([x.answers for x in joined]))]


def _described(entry: AnswerEntry) -> list[Any]:
    answers = entry.answers
    shapes = {name: values.shape[1:] for name, values in answers.arrays.items()}
    told = [_rows_by_text(answers.failures), _rows_by_text(answers.warnings)]
    return [*entry[:4], entry.behaviour, answers.rows, shapes, answers.settings, *told]


def _rows_by_text(messages: Mapping[int, str]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, text in messages.items():
        rows.setdefault(text, []).append(int(row))
    return rows


def _read_page(path: Path) -> list[AnswerEntry]:
    try:
        header, take = read_archive(path)
    except FileNotFoundError:
        return []
    except TornFile as error:
        note(f"{error}, so its answers are computed again where they are needed")
        return []
    entries = []
    for part, question, source, start, behaviour, rows, shapes, read, *told in header["entries"]:
        arrays = {name: take([rows, *shape]) for name, shape in shapes.items()}
        failures, warnings = ({row: k for k, own in x.items() for row in own} for x in told)
        answers = Answers(rows, arrays, failures, warnings, read)
        entries.append(AnswerEntry(part, question, source, start, answers, behaviour))
    return entries
