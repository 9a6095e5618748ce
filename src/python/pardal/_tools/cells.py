"""What one cell of a table is: a number, a missing value or text."""

import math
import re

NUMBER = re.compile(r"[-+\u2212]?(\d([\d.,'\xa0\u202f]*[\d.])?|[.,]\d+)([eE][-+]?\d+)?")
INFINITY = re.compile(r"[-+\u2212]?(inf|infinity|\u221e)", re.IGNORECASE)
TRUTH = {"true": 1.0, "false": 0.0}
MISSING = frozenset(
    {"", "na", "<na>", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none", "missing", "\\n"}
    | {"?", ".", "-", "--", "\u2013", "\u2014", "-1.#ind", "1.#qnan"}
    | {"#n/a", "#na", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}
)


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or cell.lower() in TRUTH


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_text(cell: str) -> bool:
    return not (is_number(cell) or is_missing(cell) or INFINITY.fullmatch(cell))


def is_whole(cell: str) -> bool:
    """Also as R writes 100000, and as NumPy writes all numbers."""
    if re.fullmatch(r"\d{1,30}([.,]0*)?", cell):
        return True
    return bool(re.fullmatch(r"\d+(\.\d+)?[eE]\+?\d\d?", cell)) and float(cell).is_integer()


def to_number(cell: str, decimal: str = ".", is_certain: bool = False) -> float:
    """NaN if it is missing, and ValueError if it is text.

    The other mark groups thousands if the decimal mark follows it, or `is_certain`.
    """
    if is_missing(cell):
        return math.nan
    if INFINITY.fullmatch(cell):
        return math.inf
    if cell.lower() in TRUTH:
        return TRUTH[cell.lower()]
    other = "," if decimal == "." else "."
    cell = cell.replace("\u2212", "-")
    grouped = re.fullmatch(
        rf"[-+]?[1-9]\d{{0,2}}(([{other}'\xa0\u202f])\d{{3}})+(\{decimal}\d+)?", cell
    )
    if grouped and (grouped[3] or grouped[2] != other or is_certain):
        cell = cell.replace(grouped[2], "")
    if other in cell or not NUMBER.fullmatch(cell):
        raise ValueError(cell)
    return float(cell.replace(",", "."))
