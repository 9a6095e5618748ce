"""How a text table is written: its encoding, delimiter and decimal mark."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from pardal._tools.cells import NUMBER, is_number, is_text, to_number
from pardal._tools.launch import BadInputError, note
from pardal._tools.streams import first_bytes, open_bytes

Row = tuple[int, list[str]]  # a line number and its cells
BLANKS = " \t"  # as a delimiter: any run of either


@dataclass(frozen=True)
class Dialect:
    path: Path
    encoding: str
    delimiter: str = ","
    decimal: str = "."
    skip: int = 0
    missing: frozenset[str] = frozenset()  # the user's own words for a missing value
    decimal_is_certain: bool = False

    def lines(self) -> Iterator[str]:
        with (
            open_bytes(self.path) as file,
            io.TextIOWrapper(file, self.encoding, newline="") as text,
        ):
            try:
                for line in itertools.islice(text, self.skip, None):
                    if "\0" in line:
                        raise UnicodeError("it holds a NUL")
                    yield line.rstrip("\x1a").lstrip("\ufeff")
            except UnicodeError as error:
                raise BadInputError(
                    f"{self.path} is not text in {self.encoding} ({error}); "
                    "check the file, or give --encoding"
                ) from error

    def split_lines(self) -> Iterator[Row]:
        csv.field_size_limit(2**31 - 1)
        # A Markdown fence is nothing; a lone "" is how pandas writes NaN in a table of one column.
        lines = (
            "" if line.startswith("```") else "NA" if line.rstrip("\r\n") == '""' else line
            for line in self.lines()
        )
        if self.delimiter == BLANKS:
            lines = (line.replace("\t", " ") for line in lines)
        if self.delimiter[0] == " ":
            lines = (line.strip() for line in lines)
        reader = csv.reader(lines, delimiter=self.delimiter[0], skipinitialspace=True)
        try:
            for cells in reader:
                yield self.skip + reader.line_num, cells
        except csv.Error as error:
            raise BadInputError(f"{self.path} is not a text table ({error}); check it") from error

    def rows(self) -> Iterator[Row]:
        """The rows that are not blank, with no spaces round their cells."""
        for line, cells in self.split_lines():
            cells = [cell.strip() for cell in cells]
            if self.missing:
                cells = ["NA" if cell in self.missing else cell for cell in cells]
            if any(cells):
                yield line, cells

    def sample(self) -> list[Row]:
        rows, cells = [], 0
        for row in itertools.islice(self.rows(), 200):
            rows.append(row)
            cells += len(row[1])
            if cells > 200_000 and len(rows) >= 6:
                break
        if not rows:
            raise BadInputError(f"{self.path} is empty; give a table of numbers")
        return rows

    def number(self, cell: str) -> float:
        return to_number(cell, self.decimal, self.decimal_is_certain)


def decodes(path: Path, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    with open_bytes(path) as file:
        try:
            while block := file.read(1 << 22):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeError:
            return False
    return True


def marked_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if the first bytes show it."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return None


def find_encoding(path: Path) -> str:
    start = first_bytes(path)
    if encoding := marked_encoding(start):
        return encoding
    if b"\0" in start:
        raise BadInputError(
            f"{path} holds NUL bytes, and is in no format that this converter reads; see --help"
        )
    if decodes(path, "utf-8"):
        return "utf-8-sig"
    encoding = "cp1252" if decodes(path, "cp1252") else "latin-1"
    note(f"{path} is not UTF-8, and is read as {encoding}; if names look wrong, give --encoding")
    return encoding


def merit(dialect: Dialect) -> float:
    """Grows with the share of the later rows that have one width, and with that of numbers."""
    rows = [cells for _, cells in dialect.sample()]
    rows = rows[len(rows) // 2 :]
    width, count = Counter(map(len, rows)).most_common(1)[0]
    cells = [cell for row in rows for cell in row[:2000] if cell]
    if width == 1 or any(re.search(r"[;\t]-?[\d.,]+$", cell) for cell in cells):
        return 0
    numbers = sum(map(is_number, cells)) / max(1, len(cells))
    if not numbers and dialect.delimiter[0] == " " and len({row[0] for row in rows}) < len(rows):
        return 0  # labels of several words, and not IDs beside labels
    return count / len(rows) * (0.1 + numbers)


def find_delimiter(dialect: Dialect) -> str:
    merits = {each: merit(replace(dialect, delimiter=each)) for each in "\t;,| "}
    # Blanks split names and dates too, so they must do clearly better than a real delimiter.
    merits[" "] *= 0.7
    best = max(merits, key=lambda each: merits[each])
    mixed = merit(replace(dialect, delimiter=BLANKS))
    return BLANKS if merits[best] < 0.4 * mixed and best in BLANKS else best


def grouped_by_points(rows: list[list[str]]) -> str | None:
    """A cell such as 1.234, if all points may part thousands and its column also has a 987."""
    marked = [cell for cells in rows for cell in cells if is_number(cell) and {*cell} & {*".,"}]
    if not all(re.fullmatch(r"[-+]?[1-9]\d{0,2}(\.\d{3})+", cell) for cell in marked):
        return None
    for column in itertools.zip_longest(*rows, fillvalue=""):
        example = next((cell for cell in column if "." in cell and is_number(cell)), None)
        if example and any(re.fullmatch(r"[-+]?\d{1,3}", cell) for cell in column):
            return str(example)
    return None


def has_decimal_comma(cell: str) -> bool:
    """1,234 may be a thousand and more; 1,23 and 0,123 cannot."""
    unclear = re.fullmatch(r"[-+\u2212]?[1-9]\d{0,2}(,\d{3})+", cell)
    return bool(NUMBER.fullmatch(cell)) and cell.rfind(",") > cell.rfind(".") and not unclear


def find_decimal(dialect: Dialect) -> str:
    rows = [cells for _, cells in dialect.sample()]
    if dialect.delimiter == ";" and (grouped := grouped_by_points(rows)):
        raise BadInputError(
            f"in {grouped}, is the point a decimal mark? Give --decimal . or --decimal ,"
        )
    numbers = [cell for cells in rows for cell in cells if NUMBER.fullmatch(cell)]
    votes = Counter(max(".,", key=cell.rfind) for cell in numbers if "." in cell or "," in cell)
    if votes[","] <= votes["."]:
        return "."
    if dialect.delimiter == ";" or any(map(has_decimal_comma, numbers)):
        return ","
    example = next(cell for cell in numbers if "," in cell)
    raise BadInputError(
        f"in {example}, is the comma a decimal mark? Give --decimal , or --decimal ."
    )


def own_words(missing: list[str]) -> frozenset[str]:
    return frozenset(filter(is_text, missing))


def find_dialect(dialect: Dialect, delimiter: str | None, decimal: str | None) -> Dialect:
    delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise BadInputError("--delimiter takes one character, or 'tab'")
    dialect = replace(dialect, delimiter=delimiter or find_delimiter(dialect))
    found = decimal or find_decimal(dialect)
    certain = decimal is not None or (dialect.delimiter, found) == (",", ".")
    return replace(dialect, decimal=found, decimal_is_certain=certain)
