"""Telling the columns that name a table's rows from those that measure them."""

import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

from pardal._tools.cells import is_number, is_whole

ID_WORDS = re.compile(
    r"[fiesp]?id|idref|index|rows?|rownames?|unnamed0|barcode|accession|identifier|uuid"
    r"|(sample|subject|patient|participant|individual|specimen|donor)(id|name|no|number)?"
    r"|(row|case|cell|record|person|animal)(id|no)"
)
ID_AFFIX = re.compile(r"(?i:[ _.-]id$|^id[ _.-]\D)|[a-z]I[Dd]$")
FEATURE_WORDS = re.compile(r"(gene|probe|probeset|feature|transcript|snp)(s|id|name|symbol)?|idref")
# Fewer rows than this are too often distinct, or in order, by chance.
TELLING_ROWS = 8
LONG_NUMBER = 10_000


def squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def is_id_name(name: str) -> bool:
    return bool(ID_WORDS.fullmatch(squeezed(name)) or ID_AFFIX.search(name))


def names_features(name: str) -> bool:
    return bool(FEATURE_WORDS.fullmatch(squeezed(name)))


def are_measured(cells: Sequence[str]) -> bool:
    """Mostly fractions, such as an ID column never holds, whatever it is called."""
    fractions = sum(
        is_number(cell) and bool(re.search(r"[.,]\d*[1-9]", cell)) and not is_whole(cell)
        for cell in cells
    )
    return 2 * fractions > len(cells)


def distinct_whole_numbers(cells: Iterable[str]) -> list[str]:
    """The cells if that is what they are, and else none. Stops at the first that is not."""
    seen: dict[str, None] = {}
    for cell in cells:
        if cell in seen or not is_whole(cell):
            return []
        seen[cell] = None
    return list(seen) if len(seen) > 1 else []


def are_serial_numbers(numbers: Sequence[str], known: Collection[str]) -> bool:
    """Whether distinct whole numbers are plainly IDs. `known` are the target's."""
    values = [Decimal(cell.replace(",", ".")) for cell in numbers]
    if any(re.match(r"0\d", cell) for cell in numbers):
        return True
    if 2 * sum(cell in known for cell in numbers) > len(numbers):
        return True
    ascending = all(a < b for a, b in itertools.pairwise(values))
    equally_long = min(values) >= LONG_NUMBER and min(values).adjusted() == max(values).adjusted()
    return len(numbers) >= TELLING_ROWS and (ascending or equally_long)


def count_from(texts: Sequence[str]) -> int | None:
    """0 or 1, if these are just row numbers as pandas or R writes them."""
    for start in (0, 1):
        if all(text == str(k) for k, text in enumerate(texts, start)):
            return start
    return None
