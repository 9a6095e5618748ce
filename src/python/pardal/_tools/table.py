"""An open table: its columns by name or number, and its rows a piece at a time."""

import argparse
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from pardal._tools.launch import BadInputError, note
from pardal._tools.reader import WORD, Piece, Settings, read_cells, read_pieces


def settings_of(options: argparse.Namespace, is_matrix: bool) -> dict[str, object]:
    separator = "\t" if options.delimiter in ("tab", "\\t") else options.delimiter
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise BadInputError("--delimiter takes one character, or 'tab'")
    kinds = read_cells(options.missing)[1]
    is_place = options.target == "last" or (is_matrix and (options.target or "").isdecimal())
    return {
        "separator": separator,
        "decimal": options.decimal,
        "header": options.header,
        "header-rows": options.header_rows,
        "skip-lines": options.skip_lines,
        "missing": "\n".join(itertools.compress(options.missing, kinds == WORD)) or None,
        "wanted": None if is_place else options.target,
        "matrix": is_matrix or None,
    }


class Table:
    def __init__(
        self, path: Path, blocks: Callable[[], Iterable[bytes]], settings: Settings, whole: bool
    ) -> None:
        self.path, self.decimal = path, settings.get("decimal")
        self.read_again = lambda: read_pieces(path, blocks(), settings, whole)
        self.later = self.read_again()
        self.first = next(self.later)
        self.headings = self.first.texts("headings")  # made up, if there is no header
        self.header = self.headings if self.first.count("header_rows") else []
        self.roles = self.first.text("roles") or ""
        self.width, self.margin = len(self.headings), self.first.count("margin")
        # What GCT and GEO files state. Their rows are features.
        self.annotation_columns = self.annotation_rows = 0
        self.annotations: dict[str, tuple[int, list[str]]] = {}  # by sample
        self.stated_rows: int | None = None
        self.needs_end_marker = False
        if titles := self.first.count("title_rows"):
            note(f"skipped {titles} line(s) above the table in {path}")
        if (rows := self.first.count("header_rows")) > 1:
            note(f"the header of {path} is read as {rows} rows")
        if self.first.count("first_row_is_suspect"):
            note(
                f"warning: line {self.first.integers('lines')[0]} of {path} is read as a sample, "
                "but may be a second header row of numbers; if so give --header-rows 2"
            )

    def pieces(self) -> Iterator[Piece]:
        """Only once."""
        count, has_guessed = -self.annotation_rows, False
        for piece in itertools.chain([self.first], self.later):
            if piece.count("encoding_is_guess") and not has_guessed:
                has_guessed = True
                note(f"{self.path} is not UTF-8, and is read as Windows-1252; check its names")
            count += len(piece.integers("lines"))
            yield piece
        if self.needs_end_marker and not piece.count("has_ended"):
            raise BadInputError(f"{self.path} is cut short, with no end marker; copy it again")
        if self.stated_rows not in (None, count):
            raise BadInputError(
                f"{self.path} has {count} rows, but its second line says {self.stated_rows}; "
                "copy it again, or mend that line"
            )

    def column(self, piece: Piece, column: int) -> list[str]:
        return piece.texts("cells", slice(column, None, self.width))

    def row(self, piece: Piece, row: int) -> list[str]:
        return piece.texts("cells", slice(row * self.width, (row + 1) * self.width))

    def with_role(self, roles: str) -> list[int]:
        return [k for role in roles for k, own in enumerate(self.roles) if own == role]

    def name(self, column: int) -> str:
        return self.header[column] if self.header else ""

    def names(self, columns: Sequence[int]) -> list[str] | None:
        return [self.header[k] for k in columns] if self.header else None

    def column_text(self, column: int) -> str:
        name = f" ({self.name(column)})" if self.name(column) else ""
        return f"column {self.margin + column + 1}{name}"

    def place(self, line: int, column: int) -> str:
        return f"{self.path}, line {line}, {self.column_text(column)}"

    def find(self, name: str) -> int | None:
        """A column by its name, its number or 'last'."""
        header = self.headings
        matches = [k for k, each in enumerate(header) if each == name]
        matches = matches or [k for k, each in enumerate(header) if each.lower() == name.lower()]
        if len(matches) > 1:
            raise BadInputError(
                f"{len(matches)} columns are called '{name}'; give a number instead"
            )
        if matches:
            return matches[0]
        number = (
            self.width if name == "last" else int(name) - self.margin if name.isdecimal() else 0
        )
        return number - 1 if 1 <= number <= self.width else None

    def require(self, name: str, option: str) -> int:
        column = self.find(name)
        if column is None:
            raise BadInputError(
                f"{option} names '{name}', which is no column of {self.path} "
                f"({self.beginning()}); give a name from the header, or a number"
            )
        return column

    def beginning(self) -> str:
        return f"the header begins {', '.join(self.header[:8])}" if self.header else "no header"
