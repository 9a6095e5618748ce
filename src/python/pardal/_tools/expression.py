"""Gene expression formats: GCT, its CLS labels, and GEO's series matrix."""

import itertools
import re
from pathlib import Path

from pardal._tools.data import Target
from pardal._tools.launch import BadInputError
from pardal._tools.reader import Settings, read_blocks, read_cells, read_lines
from pardal._tools.table import Table

Cells = list[str]
GEO_BEGIN = "!series_matrix_table_begin"
GCT_MISSING = "-666"  # in the annotations, as the Connectivity Map writes them


def table_below(path: Path, encoding: str | None, settings: Settings, line: int) -> Table:
    settings = {**settings, "skip-lines": line, "header-rows": 1}
    return Table(path, lambda: read_blocks(path, encoding), settings, whole=False)


def find_gct(path: Path, encoding: str | None, settings: Settings) -> Table:
    """The version; the counts of rows, samples and (in 1.3) both annotations; the header."""
    filled = (each for each in enumerate(read_lines(path, encoding), 1) if each[1].strip(",; \t\n"))
    line, sizes = next(itertools.islice(filled, 1, None), (0, ""))
    counts = re.findall(r'[^\s,;"]+', sizes)
    if len(counts) not in (2, 4) or not all(count.isdecimal() for count in counts):
        raise BadInputError(f"{path} lacks the sizes on a GCT file's second line; add them")
    features, samples, described, annotated = [*map(int, counts), 1, 0][:4]
    table = table_below(path, encoding, settings, line)
    if table.width != 1 + described + samples or not samples:
        raise BadInputError(
            f"the header of {path} names {table.width - 1 - described} samples, "
            f"but its second line says {samples}; mend one of them"
        )
    table.annotation_columns, table.annotation_rows = 1 + described, annotated
    table.stated_rows = features
    rows = (
        (int(line), table.row(piece, k))
        for piece in table.read_again()
        for k, line in enumerate(piece.integers("lines"))
    )
    for _, (line, cells) in zip(range(annotated), rows, strict=False):
        values = ["" if cell == GCT_MISSING else cell for cell in cells[1 + described :]]
        table.annotations[cells[0]] = line, values
    return table


def annotate(annotations: dict[str, tuple[int, Cells]], line: int, name: str, cells: Cells) -> None:
    """A characteristic is 'name: value', and may be on another line for each sample."""
    annotations.setdefault(name, (line, cells))
    for k, cell in enumerate(cells if name.startswith("characteristics") else []):
        key, colon, value = cell.partition(":")
        if colon:
            values = annotations.setdefault(key.strip(), (line, [""] * len(cells)))[1]
            values[k : k + 1] = [value.strip()]


def find_series_matrix(path: Path, encoding: str | None, settings: Settings) -> Table:
    annotations: dict[str, tuple[int, Cells]] = {}
    lines = read_lines(path, encoding)
    for line, text in enumerate(lines, 1):
        # Not as a table: the descriptions hold quotes that are not escaped.
        key, *cells = (cell.strip().strip('"') for cell in text.split("\t"))
        if key == GEO_BEGIN:
            break
        if key.startswith("!Sample_"):
            annotate(annotations, line, key.removeprefix("!Sample_"), cells)
    else:
        raise BadInputError(f"{path} has no {GEO_BEGIN}; copy it again")
    if next(itertools.islice(filter(str.strip, lines), 1, None), "!").startswith("!"):
        raise BadInputError(
            f"the table in {path} is empty, as it is for most sequencing series; convert "
            "the series' supplementary file"
        )
    table = table_below(path, encoding, {**settings, "separator": "\t"}, line)
    table.annotations, table.annotation_columns, table.needs_end_marker = annotations, 1, True
    return table


def read_cls(path: Path) -> Target:
    """Either the counts, '# ' and the classes' names, and labels; or '#numeric', a name, values."""
    lines = [line.split() for line in read_lines(path) if line.strip()]
    labels = [label for line in lines[2:] for label in line]
    if not labels or not lines[1][0].startswith("#") or any("#" in label for label in labels):
        raise BadInputError(f"{path} is not a CLS file of one phenotype; check it")
    if lines[0] != ["#numeric"]:
        names = " ".join(lines[1]).lstrip("#").split()
        # Numbers count the names from 0. Other labels take the names in order of appearance.
        order = list(dict.fromkeys(labels))
        for spelling in (names, [str(k) for k in range(len(names))]):
            order = spelling if set(labels) <= set(spelling) else order
        if lines[0][:2] != [str(len(labels)), str(len(names))] or len(order) != len(names):
            raise BadInputError(
                f"{path} has {len(labels)} labels of {len(set(labels))} classes, which its "
                "first two lines do not say; mend them"
            )
        labels = [names[order.index(label)] for label in labels]
    return Target(str(path), labels, *read_cells(labels), lambda k: f"{path}, label {k + 1}")
