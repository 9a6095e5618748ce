"""How a text table is written: its encoding, delimiter and decimal mark."""

import codecs
import csv
import gzip
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from pardal_tools.launch import BadInputError, note

Row = tuple[int, list[str]]  # a line number and its cells
NUMBER = re.compile(r"[-+\u2212]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
TRUTH = {"true": 1.0, "false": 0.0}
MISSING = {"", "na", "nan", "n/a", "#n/a", "null", "none", "?", ".", "-", "inf", "-inf", "+inf"}


def open_bytes(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        compressed = file.read(2) == b"\x1f\x8b"
    return io.BufferedReader(gzip.open(path)) if compressed else path.open("rb")


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or cell.lower() in TRUTH


def is_text(cell: str) -> bool:
    return not is_number(cell) and cell.lower() not in MISSING


@dataclass(frozen=True)
class Dialect:
    path: Path
    encoding: str
    delimiter: str = ","
    decimal: str = "."
    skip: int = 0

    def rows(self) -> Iterator[Row]:
        """The rows that are not blank, with no spaces round their cells."""
        csv.field_size_limit(2**31 - 1)
        with io.TextIOWrapper(open_bytes(self.path), self.encoding, newline="") as text:
            lines = (line.rstrip("\x1a") for line in itertools.islice(text, self.skip, None))
            if self.delimiter == " ":
                lines = (line.strip() for line in lines)
            reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
            try:
                for cells in reader:
                    stripped = [cell.strip() for cell in cells]
                    if any(stripped):
                        yield self.skip + reader.line_num, stripped
            except (csv.Error, UnicodeError) as error:
                raise BadInputError(
                    f"{self.path} is not a text table in {self.encoding} ({error}); "
                    "check the file, or give --encoding"
                ) from error

    def sample(self) -> list[Row]:
        rows, cells = [], 0
        for row in itertools.islice(self.rows(), 200):
            rows.append(row)
            cells += len(row[1])
            if cells > 200_000 and len(rows) >= 6:
                break
        return rows

    def number(self, cell: str) -> float:
        """Raises ValueError for anything but a plain number. Thousands may be grouped."""
        if cell.lower() in TRUTH:
            return TRUTH[cell.lower()]
        other = "," if self.decimal == "." else "."
        grouped = rf"[-+]?[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{self.decimal}\d+)"
        cell = cell.replace("\u2212", "-")
        if re.fullmatch(grouped + ("?" if self.delimiter == "," == other else ""), cell):
            cell = cell.replace(other, "")
        if other in cell or not NUMBER.fullmatch(cell):
            raise ValueError(cell)
        return float(cell.replace(",", "."))


def decodes(path: Path, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    with open_bytes(path) as file:
        try:
            while block := file.read(1 << 22):
                decoder.decode(block)
        except UnicodeError:
            return False
    return True


def find_encoding(path: Path) -> str:
    with open_bytes(path) as file:
        start = file.read(4096)
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    if b"\0" in start:
        raise BadInputError(f"{path} is in no format that this converter reads; see --help")
    if decodes(path, "utf-8"):
        return "utf-8-sig"
    encoding = "cp1252" if decodes(path, "cp1252") else "latin-1"
    note(f"{path} is not UTF-8, and is read as {encoding}; if names look wrong, give --encoding")
    return encoding


def merit(dialect: Dialect) -> tuple[float, int]:
    """The share of numbers in the later rows, if these are mostly of one width."""
    rows = [cells for _, cells in dialect.sample()]
    rows = rows[len(rows) // 2 :]
    if not rows:
        raise BadInputError(f"{dialect.path} is empty; give a table of numbers")
    width, count = Counter(map(len, rows)).most_common(1)[0]
    cells = [cell for row in rows for cell in row[:2000] if cell]
    if width == 1 or any(";" in cell or "\t" in cell for cell in cells[1:] if cell[-1].isdigit()):
        return 0, 0
    return count / len(rows) * sum(map(is_number, cells)) / max(1, len(cells)), width


def find_decimal(dialect: Dialect) -> str:
    numbers = [cell for _, cells in dialect.sample() for cell in cells if NUMBER.fullmatch(cell)]
    votes = Counter(max(".,", key=cell.rfind) for cell in numbers if "." in cell or "," in cell)
    # 1,234 may be a thousand and more; 1,23 and 0,123 cannot.
    unclear = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
    if votes[","] <= votes["."]:
        return "."
    if dialect.delimiter == ";" or any("," in c and not unclear.fullmatch(c) for c in numbers):
        return ","
    example = next(cell for cell in numbers if "," in cell)
    raise BadInputError(
        f"in {example}, is the comma a decimal mark? Give --decimal , or --decimal ."
    )


def find_dialect(
    path: Path, encoding: str | None, delimiter: str | None, decimal: str | None, skip: int
) -> Dialect:
    dialect = Dialect(path, encoding or find_encoding(path), skip=skip)
    if delimiter is None:
        choices = [replace(dialect, delimiter=each) for each in "\t;,| "]
        dialect = max(choices, key=lambda choice: merit(choice)[0])
    else:
        dialect = replace(dialect, delimiter={"tab": "\t", "\\t": "\t"}.get(delimiter, delimiter))
    if len(dialect.delimiter) != 1:
        raise BadInputError("--delimiter takes one character, or 'tab'")
    return replace(dialect, decimal=decimal or find_decimal(dialect))
