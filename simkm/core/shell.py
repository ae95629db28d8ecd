"""The user's shell: commands that can be pasted into it, and output that it can take."""

import codecs
import io
import re
import shlex
import sys
from collections.abc import Iterable
from functools import cache

from simkm.core.notes import note

_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")


def command_line(words: Iterable[object]) -> str:
    """Words as they are typed on this system. cmd.exe knows only double quotes."""
    texts = map(str, words)
    if sys.platform == "win32":
        return " ".join(map(_quoted_for_windows, texts))
    return shlex.join(texts)


def _quoted_for_windows(word: str) -> str:
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # Backslashes count half where a quotation mark follows, the closing one too.
    escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', r"\"")
    return f'"{escaped}"'


def spell_out_unwritable_letters() -> None:
    """Let standard output take any label, even as a pipe on Windows, which has 256 letters."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = codecs.lookup(sys.stdout.encoding).name
        if not encoding.startswith("utf"):
            codecs.register_error("simkm", _spelled_out)
            sys.stdout.reconfigure(errors="simkm")


def _spelled_out(error: UnicodeError) -> tuple[str | bytes, int]:
    _mention_encoding(sys.stdout.encoding)
    return codecs.backslashreplace_errors(error)


@cache
def _mention_encoding(encoding: str) -> None:
    note(
        f"the output is in {encoding}, so letters that this lacks are written as codes such as "
        "\\u03b8: to keep them, set the environment variable PYTHONIOENCODING to utf-8"
    )
