"""Text, as pardal's own library reads it. That decides all that a table's bytes leave open."""

import codecs
import csv
import io
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from ctypes import byref, c_char_p, c_int64, c_void_p, create_string_buffer
from pathlib import Path
from typing import Any

import numpy as np

from pardal._library import Array, Record, decoded, library
from pardal._tools.launch import BadInputError
from pardal._tools.streams import open_bytes

Settings = Mapping[str, object]  # as in docs/tables.md; None leaves one out
PIECE_BYTES = 2**20
NUMBER, MISSING, MISSING_OR_LABEL, WORD, OTHER_MARK, UNCLEAR_MARK = b"nmlwou"


def c_texts(texts: Sequence[str] | None) -> Any:
    encoded = [text.encode(errors="surrogateescape") for text in texts or ()]
    return None if texts is None else (c_char_p * (len(encoded) + 1))(*encoded)


class Piece(Record):
    """Some rows of a table, or the cells that were matched to samples."""

    def __init__(self, maker: str, *arguments: object) -> None:
        try:
            super().__init__(maker, *arguments)
        except ValueError as error:
            raise BadInputError(error) from None

    def count(self, name: str) -> int:
        return int(np.nan_to_num(self.number(name)))

    def texts(self, name: str, part: slice = slice(None)) -> list[str]:
        getter, count = library()["pardal_result_texts"], c_int64()
        getter.restype = c_void_p
        address = getter(self, name.encode(), byref(count))
        texts: list[Any] = (c_char_p * count.value).from_address(address or 0)[part]
        return list(map(decoded, texts))

    def values(self) -> tuple[Array, Array]:
        """Each cell's number or NaN, and its kind."""
        return self.reals("numbers"), np.frombuffer((self.text("kinds") or "").encode(), np.uint8)


def read_blocks(path: Path, encoding: str | None = None) -> Iterator[bytes]:
    """Unpacked, and as UTF-8 if the user has stated an encoding."""
    with open_bytes(path) as file:
        blocks = iter(lambda: file.read(PIECE_BYTES), b"")
        try:
            yield from map(str.encode, codecs.iterdecode(blocks, encoding)) if encoding else blocks
        except UnicodeError as error:
            raise BadInputError(
                f"{path} is not text in {encoding} ({error}); check the file, and --encoding"
            ) from error


def read_pieces(
    name: object, blocks: Iterable[bytes], settings: Settings, whole: bool = False
) -> Iterator[Piece]:
    pairs = [str(each) for pair in settings.items() if pair[1] is not None for each in pair]
    first, waiting, enough = None, io.BytesIO(), 2**30 + 1 if whole else PIECE_BYTES
    for block in itertools.chain(blocks, [None]):
        waiting.write(block or b"")
        if block is not None and waiting.tell() < enough:
            continue
        text, is_last = waiting.getvalue(), block is None
        start = os.fsencode(str(name)), c_texts(pairs)
        piece = Piece("table_read", *start, text, c_int64(len(text)), is_last, first)
        used, waiting = piece.count("used"), io.BytesIO()
        waiting.write(text[used:])
        enough = PIECE_BYTES if used else 2 * len(text)
        if used or is_last:
            first = first or piece
            yield piece


def decode(text: bytes) -> str:
    """An ID or a label that was stored as bytes."""
    out = create_string_buffer(3 * len(text))
    length = library()["pardal_text_as_utf8"](text, c_int64(len(text)), out)
    return out.raw[:length].decode()


def read_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    for piece in read_pieces(path, read_blocks(path, encoding), {"text": 1}):
        yield from io.StringIO(piece.text("text"))


def as_text(rows: Iterable[Sequence[object]]) -> bytes:
    """Cells that are known already, between tabs."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows(rows)
    return text.getvalue().encode(errors="surrogateescape")


def table_of(
    name: object,
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    decimal: str | None = ".",
) -> Piece:
    """With a first column of its own, so that no row is blank or looks like a comment."""
    text = as_text(itertools.chain([(".", *headings)], (("5e-1", *row) for row in rows)))
    settings = {"separator": "\t", "header-rows": 1, "decimal": decimal}
    return next(read_pieces(name, [text], settings, whole=True))


def read_cells(texts: Sequence[str], decimal: str | None = ".") -> tuple[Array, Array]:
    """The numbers and kinds of texts that are not in a table."""
    if not texts:
        return np.empty(0), np.empty(0, np.uint8)
    numbers, kinds = table_of("a list of values", ["value"], zip(texts), decimal).values()
    return numbers[1::2], kinds[1::2]
