"""Gene expression formats: GCT, its CLS labels, and GEO's series matrix."""

import itertools
from dataclasses import replace

from pardal._tools.data import Target
from pardal._tools.dialect import Dialect, find_dialect
from pardal._tools.headers import Cells
from pardal._tools.launch import BadInputError
from pardal._tools.table_shape import GEO_END, Table, used_width

GEO_BEGIN = "!series_matrix_table_begin"
GCT_MISSING = "-666"  # in the annotations, as the Connectivity Map writes them


def find_gct(dialect: Dialect, decimal: str | None) -> Table:
    """The version; the counts of rows, samples and (in 1.3) both annotations; the header."""
    top = "".join(itertools.islice(dialect.lines(), 3))
    dialect = find_dialect(dialect, max("\t;,", key=top.count), decimal)
    rows = dialect.rows()
    start = list(itertools.islice(rows, 3))
    counts = " ".join(start[1][1]).split() if len(start) == 3 else []
    if len(counts) not in (2, 4) or not all(count.isdecimal() for count in counts):
        raise BadInputError(f"{dialect.path} lacks the sizes on a GCT file's second line; add them")
    features, samples, described, annotated = [*map(int, counts), 1, 0][:4]
    line, header = start[2]
    width = 1 + described + samples
    if used_width(header) != width:
        raise BadInputError(
            f"the header of {dialect.path} names {used_width(header) - 1 - described} samples, "
            f"but its second line says {samples}; mend one of them"
        )
    table = Table(dialect, width, header[:width], 0, annotation_columns=1 + described)
    annotations = {}
    for _, (line, cells) in zip(range(annotated), rows, strict=False):
        table.check(line, cells)
        values = ["" if cell == GCT_MISSING else cell for cell in cells[1 + described : width]]
        annotations[cells[0]] = line, values
    return replace(table, first_line=line + 1, annotations=annotations, stated_rows=features)


def annotate(annotations: dict[str, tuple[int, Cells]], line: int, name: str, cells: Cells) -> None:
    """A characteristic is 'name: value', and may be on another line for each sample."""
    annotations.setdefault(name, (line, cells))
    for k, cell in enumerate(cells if name.startswith("characteristics") else []):
        key, colon, value = cell.partition(":")
        if colon:
            values = annotations.setdefault(key.strip(), (line, [""] * len(cells)))[1]
            values[k : k + 1] = [value.strip()]


def find_series_matrix(dialect: Dialect, decimal: str | None) -> Table:
    annotations: dict[str, tuple[int, Cells]] = {}
    for line, text in enumerate(dialect.lines(), 1):
        # Not the csv module: the descriptions hold quotes that are not escaped.
        key, *cells = (cell.strip().strip('"') for cell in text.split("\t"))
        if key == GEO_BEGIN:
            break
        if key.startswith("!Sample_"):
            annotate(annotations, line, key.removeprefix("!Sample_"), cells)
    else:
        raise BadInputError(f"{dialect.path} has no {GEO_BEGIN}; copy it again")
    dialect = find_dialect(replace(dialect, skip=line), "\t", decimal)
    (line, header), *body = dialect.sample()
    if not body or body[0][1][0] == GEO_END:
        raise BadInputError(
            f"the table in {dialect.path} is empty, as it is for most sequencing series; convert "
            "the series' supplementary file"
        )
    width = used_width(header)
    table = Table(dialect, width, header[:width], line + 1, annotation_columns=1)
    return replace(table, annotations=annotations, needs_end_marker=True)


def read_cls(dialect: Dialect) -> Target:
    """Either the counts, '# ' and the classes' names, and labels; or '#numeric', a name, values."""
    lines = [line.split() for line in dialect.lines() if line.strip()]
    labels = [label for line in lines[2:] for label in line]
    if not labels or not lines[1][0].startswith("#") or any("#" in label for label in labels):
        raise BadInputError(f"{dialect.path} is not a CLS file of one phenotype; check it")
    if lines[0] != ["#numeric"]:
        names = " ".join(lines[1]).lstrip("#").split()
        # Numbers count the names from 0. Other labels take the names in order of appearance.
        order = list(dict.fromkeys(labels))
        for spelling in (names, [str(k) for k in range(len(names))]):
            order = spelling if set(labels) <= set(spelling) else order
        if lines[0][:2] != [str(len(labels)), str(len(names))] or len(order) != len(names):
            raise BadInputError(
                f"{dialect.path} has {len(labels)} labels of {len(set(labels))} classes, which its "
                "first two lines do not say; mend them"
            )
        labels = [names[order.index(label)] for label in labels]
    return Target(str(dialect.path), labels, lambda k: f"{dialect.path}, label {k + 1}")
