"""Numbers that stand for a missing value."""

import argparse
from collections.abc import Sequence

import numpy as np

from pardal._tools.data import Array
from pardal._tools.launch import BadInputError
from pardal._tools.reader import NUMBER, OTHER_MARK, read_cells

R_INTEGER_NA, PANDAS_NAT = -(2.0**31), -(2.0**63)
NETCDF_FILLS = (-2147483647.0, 9.969209968386869e36, 9.96921e36)  # the last as float32 prints
PLINK_MISSING = -9.0


def numbers_among(spellings: Sequence[str]) -> set[float]:
    numbers, kinds = read_cells(spellings)
    if OTHER_MARK in kinds:
        unclear = spellings[list(kinds).index(OTHER_MARK)]
        raise BadInputError(f"the missing value {unclear} is unclear; use a point")
    return set(numbers[kinds == NUMBER])


def missing_codes(options: argparse.Namespace, of_format: Sequence[float]) -> list[float]:
    codes = {R_INTEGER_NA, PANDAS_NAT, *NETCDF_FILLS, *of_format} | numbers_among(options.missing)
    return sorted(codes - numbers_among(options.not_missing))


def find_missing(values: Array, codes: Sequence[float]) -> Array:
    missing: Array = np.isnan(values)
    if values.dtype.kind == "c":
        return missing
    low, high = np.fmin.reduce(values, None, initial=0), np.fmax.reduce(values, None, initial=0)
    with np.errstate(over="ignore"):
        for code in np.array(codes, values.dtype if values.dtype.kind == "f" else float):
            if low <= code <= high and np.isfinite(code):
                missing |= values == code
    return missing
