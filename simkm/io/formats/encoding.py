"""Which encoding a text file has."""

import codecs
import re
from collections.abc import Iterator
from typing import BinaryIO

from simkm.core.errors import InputError
from simkm.io.errors import OptionNeeded
from simkm.io.formats import limits

FALLBACK = "windows-1252"

# UTF-32's marks come first, since one of them opens with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# UTF-8's Western accents and punctuation, which as Windows-1252 would be gibberish.
_SURELY_UTF8 = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]")


def blocks(file: BinaryIO) -> Iterator[bytes]:
    file.seek(0)
    return iter(lambda: file.read(limits.BLOCK_BYTES), b"")


def choose_encoding(file: BinaryIO, name: str, stated: str | None) -> str:
    """What the file marks, or else the user states; then UTF-8 if that fits, or the fallback."""
    opening = next(blocks(file), b"")[:1024]
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if opening.startswith(mark):
            return encoding
    if stated is not None:
        try:
            "".encode(stated)
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {stated!r}; try one such as cp1250") from None
        return stated
    # In UTF-16, digits and delimiters have a zero in every other byte.
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if abs(even - odd) > len(opening) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        for _ in codecs.iterdecode(blocks(file), "utf-8"):
            pass
    except UnicodeDecodeError:
        # Either reading would split a label that is spelled both ways into two groups.
        if any(map(_SURELY_UTF8.search, blocks(file))):
            raise OptionNeeded(
                f"{name} is only partly UTF-8: save it again as UTF-8, or name its encoding",
                "encoding",
            ) from None
        return FALLBACK
    return "utf-8"
